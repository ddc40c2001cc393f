// The engine's tuning constants, each with its unit and reason. None of them can change a result.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>

namespace warpline::detail {

/// Waste: the share of the executed events that were rolled back.
inline double waste(std::uint64_t rolled_back, std::uint64_t executed) {
  return static_cast<double>(rolled_back) / static_cast<double>(std::max<std::uint64_t>(executed, 1));
}

/// Imbalance: the busiest worker's useful seconds over the mean of the `workers` that take part.
inline double imbalance(std::span<const double> useful_seconds, std::size_t workers) {
  const double total = std::accumulate(useful_seconds.begin(), useful_seconds.end(), 1e-12);
  return *std::max_element(useful_seconds.begin(), useful_seconds.end()) * static_cast<double>(workers) / total;
}

namespace tuning {

// Waste and imbalance.
inline constexpr double low_waste = 0.04;        // below it the window widens: rollbacks cost less than waiting
inline constexpr double high_waste = 0.15;       // above it the window narrows, and the report blames rollbacks
inline constexpr double mild_imbalance = 1.05;   // the least that a move can mend; cores differ by about as much
inline constexpr double gross_imbalance = 1.25;  // too much to be noise: LPs move at once, and the report says so

// A worker's step.
inline constexpr double batch_seconds = 40e-6;                    // pays for a step, and keeps mail from waiting long
inline constexpr std::size_t largest_batch = 256;                 // events; a step is then under 1% of the lightest
inline constexpr std::size_t sequential_batch = 1024;             // events between looks at the clock and the budget
inline constexpr std::size_t sequential_output_bytes = 64 << 10;  // of lines held within such a batch
inline constexpr double promises_per_lookahead = 2;       // more leave the others more slack, but each is a cache miss
inline constexpr std::size_t most_steps_per_report = 16;  // under Time Warp, so that heavy events do not stall GVT
inline constexpr std::size_t idle_steps_per_report = 8;   // a longer wait for promises may be an idle stretch
inline constexpr std::size_t safe_events_per_report = 4096;  // bounds the output that waits for GVT
inline constexpr double safe_seconds_per_report = 500e-6;    // and the delay of a pause
inline constexpr unsigned spins_before_yielding = 2000;   // idle steps, some 100 us: longer than most waits for a peer
inline constexpr unsigned spins_before_sleeping = 20000;  // idle steps in which the whole job has not moved
inline constexpr double spin_seconds_between_tasks = 300e-6;  // covers a review, which is shorter than waking up

inline constexpr std::size_t largest_copied_event = 256;  // bytes; a larger one goes to another thread by pointer
inline constexpr std::size_t letters_per_mailbox = 8192;  // of 16 bytes; a batch's sends then seldom wait
inline constexpr double naps_per_wait = 16;               // of a rank with no LPs, which is then 3% late on average
inline constexpr double longest_nap_seconds = 4e-3;       // under 1% of the longest period between reviews, on average

// The self-tuned window, in events of one worker.
inline constexpr double first_window = 128;      // also the fewest executed events that say anything about waste
inline constexpr double narrowest_window = 16;   // fewer would stop at every GVT round
inline constexpr double widest_window = 32768;   // wider holds nothing back, and would take long to narrow
inline constexpr double deepest_history = 4096;  // so that it stays in cache
inline constexpr double deepest_history_if_idle = 1 << 20;   // between ranks; 50 ms of the lightest events
inline constexpr double idle_share_to_deepen = 0.05;         // about what a history out of cache costs
inline constexpr double history_bytes = 32e6;                // likewise, for large states and messages
inline constexpr double first_window_growth = 2;             // a factor, until the first waste
inline constexpr double window_growth = 1.25;                // a factor; about one step down for each step up
inline constexpr double window_shrinkage = 0.25;             // a share; twice this for twice the waste
inline constexpr double narrowing_after_fault = 4;           // a divisor; a fault costs as much as many rollbacks
inline constexpr std::size_t reports_per_window = 6;         // GVT then moves before a worker reaches the window's end
inline constexpr std::size_t most_events_per_report = 1024;  // with no window; a round is then under 1% of them

// The pending set, in events.
inline constexpr std::size_t largest_bucket_to_sort = 1024;     // it fits the first-level cache; a larger one is spread
inline constexpr std::size_t largest_wide_bucket_to_sort = 24;  // many arrivals would fall within a wide one
inline constexpr std::size_t largest_bucket_to_prefetch = 4096;  // more would push their own first out of cache
inline constexpr std::size_t largest_bucket_to_filter = 512;     // for a stretch of time; a larger one is spread first
inline constexpr std::size_t tolerated_late_events =
    24;                                              // on a heap beside the sorted run; fewer do not pay for a new sort
inline constexpr std::size_t most_buckets = 8192;    // of a rung, whose heads must stay in cache
inline constexpr std::size_t far_rung_reach = 4;     // times its events' span, so that few arrivals overshoot it
inline constexpr std::size_t few_entries = 6;        // an insertion sort of so many beats counting
inline constexpr std::uint32_t crowded_slot = 16;    // of the counting sort, which then sorts it apart; a power of two
inline constexpr unsigned deepest_distribution = 4;  // levels of counting; times that are still crowded are compared
inline constexpr std::uint32_t largest_group_for_insertion = 24;  // of one LP's events; std::sort wins past it
// Prefetches. Each covers a miss to memory at its loop's pace.
inline constexpr std::size_t pending_prefetch_distance = 12;
inline constexpr std::size_t scan_prefetch_distance = 24;
inline constexpr std::size_t fossil_prefetch_distance = 6;

// MPI.
inline constexpr std::size_t posted_receives = 4;  // chunks; MPI copies one twice if no receive is waiting for it
inline constexpr std::size_t most_sends_under_way = 128;     // chunks; more are merged in the gateway's stream
inline constexpr std::size_t kept_send_buffer_bytes = 8192;  // all of them then keep 1 MiB at most
inline constexpr double seconds_for_ranks_to_exit = 3;       // after one has failed between steps; then it ends them
inline constexpr std::size_t arrival_log_buckets = 256;      // for Lazy Sending; a search then meets few other senders

// The safe horizon.
inline constexpr unsigned most_ranks_for_promises = 16;  // they go from all to all; larger jobs rely on GVT alone
inline constexpr double seconds_to_measure_lead = 2e-3;  // a pause then waits some 10 ms at most for the others
inline constexpr unsigned rounds_to_measure_lead = 8;    // so that heavy events can still build up a lead

// Guessing the lookahead.
inline constexpr double near_delay_factor = 1.25;       // delays up to this times the least are near it
inline constexpr std::uint64_t delays_for_a_guess = 8;  // near ones; an exponential spread has 0.25 besides its least
inline constexpr double guessed_share_of_least_delay = 0.875;    // leaves room for the true floor of a smooth spread
inline constexpr std::uint64_t events_to_guess_no_sends = 4096;  // with none between LPs, before any lookahead will do
inline constexpr unsigned most_wrong_guesses = 3;                // each costs a replay

// Restore points. A "copy" here is the time that taking one takes.
inline constexpr double seconds_to_copy_a_byte = 2e-9;           // with its page faults; until a copy has been timed
inline constexpr double copies_between_points = 200;             // if only a failure can need one: 0.5% of the run
inline constexpr double seconds_between_points = 2;              // and a failure can wait this long
inline constexpr double copies_between_points_if_guessing = 50;  // 2% of the run
inline constexpr double longest_replay_share = 1.0 / 6;          // of the run so far, that a stop may repeat
inline constexpr double fewest_copies_between_points = 5;        // 20% of the run, early in one that may stop
inline constexpr double longest_replay_seconds = 30;  // where memory allows no new point; signals wait for a replay
inline constexpr double fewest_seconds_between_points = 0.01;  // a shorter replay is not noticed

// Reviews between segments.
inline constexpr double shortest_review_period = 1e-3;  // seconds; hot LPs are found in the first percent of a run
inline constexpr double longest_review_period = 0.064;  // seconds; a cut then costs some 0.3%
inline constexpr double longest_period_on_one_thread = 0.25;  // seconds; there is no load to watch then
inline constexpr double cuts_between_reviews = 50;  // where a cut takes long, as on a shared core: 2% of the run
inline constexpr double rounds_per_cut = 8;         // of GVT between ranks, to stop all workers and start them again
inline constexpr double rounds_to_review = 24;      // fewer would measure mostly the cut
inline constexpr double events_per_worker_to_review = 32;     // fewer say little about rates or loads,
inline constexpr double seconds_to_review_any_events = 0.25;  // unless they have taken this long

// Trials of other modes.
inline constexpr double shortest_trial_seconds = 2e-3;        // several times what caches take to fill
inline constexpr double longest_trial_seconds = 0.024;        // several of the system's time slices
inline constexpr double share_for_trials = 0.01;              // of the run, that a rival's lost trials may cost
inline constexpr double share_for_promising_trials = 0.5;     // the same, for one that is likely to win
inline constexpr double most_patience_seconds = 2;            // between trials that cost nothing
inline constexpr double margin_to_switch = 1.04;              // a ratio of rates, above the noise of a trial
inline constexpr double idle_share_to_try_speculating = 0.2;  // about what keeping a history costs
inline constexpr double mostly_idle = 0.5;  // a share of all workers' time; only less waiting can then gain much
inline constexpr double widening_to_prolong_trial = 1.5;  // a factor, of the window; it has then not found its width
inline constexpr double events_to_group = 64;             // in a worker's lookahead; fewer seldom meet at one LP
inline constexpr double doubtful_speedup = 1.25;          // estimated; below it the true one may well be under 1
inline constexpr double tolerated_core_loss = 0.25;       // cores; interrupts and the monitor take less
inline constexpr double idle_times_worth_a_save = 4;      // one periodic save serves several events

// Placement.
inline constexpr std::size_t most_links_for_metis = 20'000;  // some 20 ms of it
inline constexpr std::size_t lps_to_probe = 16384;  // a few ms, and enough for a mesh's inside to outweigh its rim
inline constexpr double tolerated_cut = 0.05;       // share of the links; less costs little between threads
inline constexpr std::size_t items_worth_threads = 1 << 18;  // LPs or links; fewer take less than starting oneTBB

// Load balancing.
inline constexpr std::size_t groups_per_worker = 128;          // of LPs that move together; one is under 1% of a load
inline constexpr std::size_t most_groups = 1 << 20;            // in a job, since each rank has a table of them
inline constexpr std::size_t most_gathered_samples = 1 << 20;  // from all workers; 16 MB on each rank
inline constexpr double samples_to_trust_traffic = 4;          // of one group; fewer are shrunk toward none
inline constexpr double worthwhile_load_ratio = 0.97;     // of the greatest load after and before; the samples' noise
inline constexpr double samples_per_review = 1000;        // timed events for each worker: loads to some 3%
inline constexpr double shortest_sample_period = 2e-6;    // seconds; timing an event takes 0.1 us
inline constexpr double longest_sample_period = 100e-6;   // seconds; the report needs as many
inline constexpr double heaviest_sample = 30;             // times the mean; more is taken for a preemption
inline constexpr double seconds_to_move_a_byte = 0.5e-9;  // of a worker's memory, until a move has been timed
inline constexpr unsigned reviews_to_confirm = 2;         // a mild imbalance; one may be noise
inline constexpr unsigned reviews_to_confirm_if_striped = 6;  // a passing hot spot favours each stripe in turn
inline constexpr unsigned moves_before_striping = 3;          // for a gross imbalance: the hot spot is then on the move
inline constexpr double seconds_to_settle = 0.5;  // of balance without a move; earlier moves are then forgotten
inline constexpr std::size_t first_stripes_per_worker = 16;  // a hot spot of a tenth of the LPs then spans all workers
inline constexpr unsigned moves_before_a_trial = 4;          // reviews in a row; the load is then not going to settle

// Saving state.
inline constexpr std::size_t largest_inline_state_bytes = 256;  // copying more for each event loses to periodic saving
inline constexpr std::uint32_t snapshots_per_sample = 64;       // weighing takes three times a copy, so this costs 5%
inline constexpr std::uint64_t refusals_per_weighing = 4096;    // of a snapshot; a worker that waits asks at each step
inline constexpr double longest_save_interval = 64;             // events; longer ones gained nothing
inline constexpr double kept_event_seconds = 4e-9;  // what an event kept for coasting costs by falling out of cache
inline constexpr std::uint32_t events_remembered_for_save_interval = 1024;  // so that it follows a change
inline constexpr std::size_t most_events_spliced_over = 256;                // the search costs more past that

// Memory.
inline constexpr double some_pressure = 0.5;   // of the budget; a model is promised twice its sequential need
inline constexpr double high_pressure = 0.75;  // of the budget; the rest is for what is already on its way
inline constexpr std::int64_t rounds_to_see_allocations = 4;    // of GVT, before a send shows on the receiving rank
inline constexpr std::int64_t unposted_bytes = 32 << 10;        // of a worker's account; posting writes a shared line
inline constexpr std::size_t pool_batch_bytes = 8192;           // moved between pools at once, under one lock
inline constexpr std::size_t small_snapshot_bytes = 8192;       // the deepest history under pressure is then 256 KiB
inline constexpr std::size_t smallest_slab_bytes = 64 << 10;    // so that an idle worker stays small
inline constexpr std::uint64_t resident_slack_bytes = 4 << 20;  // over the budget: stacks and the allocator's own
inline constexpr std::uint64_t fatal_resident_percent = 95;     // of the machine; the system would soon kill the run
inline constexpr std::size_t events_searched_per_arrival = 16;  // for sendbacks; a search visits every pending event
inline constexpr std::size_t tolerated_tombstones = 64;         // fewer do not pay for a sweep
inline constexpr std::size_t events_per_tombstone = 4;          // a sweep visits every pending event
inline constexpr std::size_t events_per_tombstone_if_short = 16;
inline constexpr std::size_t events_swept_per_event = 64;    // over the budget; a run that needs more does not fit
inline constexpr std::size_t shallowest_history = 16;        // events; fewer would stop at every GVT round
inline constexpr std::size_t deepest_history_if_short = 32;  // events, under high memory pressure
inline constexpr std::size_t deepest_conservative_history = 16384;  // events that wait for GVT with nothing saved
inline constexpr std::uint64_t rounds_per_trim = 8;                 // of GVT; trimming visits every size class
inline constexpr unsigned rounds_between_sendbacks = 4;             // of GVT; the antimessages take that long to come
inline constexpr std::int64_t budgets_per_worthwhile_saving = 16;   // with less, the run would soon be short again
inline constexpr unsigned rounds_to_shed = 4;               // of GVT over the budget, before the model does not fit
inline constexpr std::size_t kept_buffer_bytes = 32 << 10;  // for each peer; a burst's larger buffer is freed
inline constexpr int most_chunks_per_step = 32;  // so that a flood cannot keep a worker from its events or reports

// Faults.
inline constexpr std::size_t large_block_bytes = 1 << 20;  // a speculative handler must ask for it; the budget's slack
inline constexpr std::size_t heap_changes_remembered = 4096;  // only the operation that a crash cut short matters
inline constexpr double first_patience_seconds = 0.5;   // of one handler; what is slow only once is mostly done by then
inline constexpr double later_patience_seconds = 0.02;  // once the model has shown that it can loop
inline constexpr double patience_over_longest_event = 10;  // that has completed; events of one model differ as much
inline constexpr double patience_if_doomed = 4;      // times as much: it may be between a change and its on_rollback
inline constexpr double patience_without_sign = 20;  // times as much, if it may be right or leaving it may do harm
inline constexpr double longest_patience = 120;      // times as much, if both
inline constexpr double stall_seconds = 0.05;        // without a GVT round, after which some worker is probably stuck
inline constexpr std::size_t deepest_history_in_stall = 4096;     // events; ample to reach what it waits for
inline constexpr std::uint64_t careful_events_after_crash = 1e4;  // with a narrower window; a crash costs some 10 us
inline constexpr std::uint64_t careful_events_after_loop = 1e7;   // and a loop at least 20 ms

// Experiments.
inline constexpr std::uint64_t fewest_replications =
    10;                                               // for --precision; with fewer, a variance is often far too low
inline constexpr std::size_t runs_held_per_slot = 4;  // finished and waiting for an earlier one, with their output
inline constexpr double seconds_for_a_wave = 1;  // of runs between ranks' meetings, which delay a signal or a verdict
inline constexpr std::size_t largest_wave_bytes = 16 << 20;  // of a rank's output and results
inline constexpr double seconds_between_syncs = 1;  // of the finished runs; a crash of the machine loses that much

// Ending a job.
inline constexpr double seconds_to_return = 2;    // for a handler after SIGTERM; schedulers kill after 30 s or so
inline constexpr double seconds_to_get_lock = 2;  // of a checkpoint's folder, whose last job may still be dying
inline constexpr std::size_t largest_stack_bytes = 1 << 30;  // of a worker, where the caller's has no limit

// Output and the report.
inline constexpr std::size_t output_flush_bytes = 128 << 10;    // a write then costs little for each line
inline constexpr double output_flush_seconds = 0.1;             // so that a reader sees lines at once
inline constexpr std::size_t most_profile_readings = 256;       // of a worker; about the pixels of a chart
inline constexpr std::size_t most_gathered_readings = 1 << 18;  // from all workers; 15 MB on rank 0
inline constexpr std::size_t most_timed_events = 4096;          // kept by a worker; several reviews' worth
inline constexpr double share_for_frames = 0.02;                // of the run, if only the report wants them
inline constexpr double free_seconds_for_frames = 0.01;         // besides, so that a short run has some
inline constexpr double seconds_for_a_cut = 0.0003;             // what stopping the workers for a frame loses

// The report's findings.
inline constexpr double seconds_to_diagnose = 0.02;  // over all workers; less has too few samples
inline constexpr double seconds_to_advise = 0.2;     // a shorter run is mostly trials, and nobody waits for it
inline constexpr double notable_share = 0.1;         // of the workers' time
inline constexpr double dominant_share = 0.25;

}  // namespace tuning
}  // namespace warpline::detail
