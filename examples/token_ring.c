/* The C API: a token goes round a ring, and each station cancels its alarm when the token comes in time. */
#include <stdio.h>
#include <warpline/warpline.h>

typedef struct {
  wl_handle alarm;
  int visits;
} Station;

static void init(void* state, wl_context* ctx) {
  const int hops = 0;
  ((Station*)state)->alarm = wl_send(ctx, wl_self(ctx), 4.5, NULL, 0, 0);
  if (wl_self(ctx) == 0) wl_send(ctx, 0, 1, &hops, sizeof hops, 0);
}

static void handle(void* state, const void* message, size_t size, wl_context* ctx) {
  Station* station = state;
  char line[64];
  snprintf(line, sizeof line, "%g: %s at %d", wl_now(ctx), size == 0 ? "alarm" : "token", (int)wl_self(ctx));
  wl_print(ctx, line);
  if (size == 0) return;

  if (station->visits == 0 && wl_now(ctx) < 4.5) wl_cancel(ctx, station->alarm);
  wl_save(ctx, &station->visits, sizeof station->visits);
  ++station->visits;

  const int hops = *(const int*)message + 1;
  int64_t place = 0;
  uint64_t next = 0;
  wl_cart_coordinates(wl_data(ctx), wl_self(ctx), &place);
  ++place;
  wl_cart_lp(wl_data(ctx), &place, &next);
  if (hops < 7) wl_send(ctx, next, 1, &hops, sizeof hops, 0);
}

int main(int argc, char** argv) {
  const uint64_t stations = 6;
  const int periodic = 1;
  wl_topology* ring = wl_cart_create(1, &stations, &periodic);
  const wl_model model = {.size = stations,
                          .state_size = sizeof(Station),
                          .lookahead = 1,
                          .incremental = 1,
                          .topology = ring,
                          .data = ring,
                          .init = init,
                          .handle = handle};
  wl_simulation* simulation = wl_create(&model);
  wl_attr_set(simulation, "end", "100");
  const int status = wl_main(simulation, argc, argv);
  wl_destroy(simulation);
  wl_topology_free(ring);
  return status;
}
