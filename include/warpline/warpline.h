/* The C API, on the same kernel as the C++ one. docs/c-api.md explains it. */
#ifndef WARPLINE_H
#define WARPLINE_H

/* NOLINTBEGIN(modernize-*): this header is C. */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct wl_simulation wl_simulation;
typedef struct wl_context wl_context;
typedef struct wl_topology wl_topology;

/* Names an event. A plain value, for states and messages; all zeros names none. */
typedef struct wl_handle {
  uint64_t opaque[5];
} wl_handle;

/* A random stream. A plain value, for states. */
typedef struct wl_stream {
  uint64_t opaque;
} wl_stream;

typedef struct wl_model {
  uint64_t size;               /* LPs are 0 .. size - 1 */
  size_t state_size;           /* a state is plain bytes, zeroed at first, with no pointers */
  double lookahead;            /* the least delay of a send to another LP */
  int incremental;             /* nonzero: handlers call wl_save, so states are not copied */
  const wl_topology* topology; /* may be NULL */
  const char* parameters;      /* may be NULL; must match for a checkpoint to be resumed */
  const void* data;            /* for wl_data */
  void (*init)(void* state, wl_context* ctx);
  void (*handle)(void* state, const void* message, size_t message_size, wl_context* ctx);
  void (*finish)(const void* state, wl_context* ctx); /* may be NULL */
} wl_model;

typedef struct wl_counts {
  uint64_t executed, committed, rolled_back;
} wl_counts;

enum { WL_LOG_ERROR = 1, WL_LOG_WARNING, WL_LOG_INFO, WL_LOG_DEBUG };

/* A function that fails returns NULL or an exit status, and this then says why, on the same thread. */
const char* wl_last_error(void);

wl_simulation* wl_create(const wl_model* model);
void wl_destroy(wl_simulation* simulation);
/* An attribute is a flag without its dashes, such as ("window", "none"). `value` is NULL for a flag with none. */
int wl_attr_set(wl_simulation* simulation, const char* name, const char* value);
/* What was set; after wl_run also "digest" and the counts of the statistics. NULL if there is no such attribute. */
const char* wl_attr_get(const wl_simulation* simulation, const char* name);
int wl_run(wl_simulation* simulation);
/* After wl_run. NULL for an LP that another rank holds. */
const void* wl_final_state(wl_simulation* simulation, uint64_t lp);
/* A whole program: the attributes, then the command line, and a summary on standard error. */
int wl_main(wl_simulation* simulation, int argc, char** argv);

/* In a handler. */
const void* wl_data(const wl_context* ctx);
uint64_t wl_self(const wl_context* ctx);
uint64_t wl_sender(const wl_context* ctx);
double wl_now(const wl_context* ctx);
double wl_gvt(const wl_context* ctx);
wl_counts wl_event_counts(const wl_context* ctx);
wl_handle wl_send(wl_context* ctx, uint64_t to, double delay, const void* message, size_t size, int32_t priority);
/* To exactly this time. */
wl_handle wl_send_at(wl_context* ctx, uint64_t to, double time, const void* message, size_t size, int32_t priority);
int wl_in_future(const wl_context* ctx, wl_handle handle);
void wl_cancel(wl_context* ctx, wl_handle handle);
void wl_save(wl_context* ctx, void* address, size_t size);
void wl_print(wl_context* ctx, const char* line);
void wl_log(wl_context* ctx, int level, const char* text);
void wl_count(wl_context* ctx, const char* name, int64_t amount);
void wl_tally(wl_context* ctx, const char* name, double sample);
double wl_uniform(wl_context* ctx);
double wl_exponential(wl_context* ctx, double mean);
/* It depends only on the seed, the LP and the purpose. */
wl_stream wl_stream_for(const wl_context* ctx, const char* purpose);
double wl_stream_uniform(wl_stream* stream);
double wl_warm_up(const wl_context* ctx);
void wl_stop(wl_context* ctx);
/* Fails this event once its handler returns, as an exception would. */
void wl_fail(wl_context* ctx, const char* cause);

wl_topology* wl_cart_create(size_t axes, const uint64_t* extents, const int* periodic);
/* Directed: ends[i] is the number of edges from nodes 0 to i, and edges lists their targets. */
wl_topology* wl_graph_create(uint64_t nodes, const uint64_t* ends, const uint64_t* edges);
void wl_topology_free(wl_topology* topology);
/* These two return 0, or 2 if there is no such LP. */
int wl_cart_lp(const wl_topology* topology, const int64_t* coordinates, uint64_t* lp);
int wl_cart_coordinates(const wl_topology* topology, uint64_t lp, int64_t* coordinates);
/* Stores at most `room` and returns how many there are. */
size_t wl_neighbours(const wl_topology* topology, uint64_t lp, size_t room, uint64_t* neighbours);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */

#endif
