#include "engine/checkpoint/checkpoints.hpp"

#include <fmt/format.h>

#include "engine/base/durable_file.hpp"
#include "engine/checkpoint/folder.hpp"
#include "engine/core/address_watch.hpp"
#include "engine/transport/together.hpp"

namespace warpline::detail {
namespace {

namespace fs = std::filesystem;

enum class Item : std::uint8_t { state, event };

}  // namespace

Checkpoints::Checkpoints(Process& process, Population& population, Output& output)
    : process_(process),
      population_(population),
      output_(output),
      transport_(process.platform.transport()),
      identity_(Identity::of(process.model, process.options)) {
  std::uint64_t own = 0;
  for (const auto& worker : population.workers()) {
    worker->pending.for_each([&](const Event* event) { own += fingerprint(event->key, event->to); });
  }
  identity_.first_events = reduce_over_ranks(transport_, own, std::plus<>());
}

std::uint64_t Checkpoints::write_part(const fs::path& path) {
  constexpr std::size_t block_bytes = std::size_t{256} << 10;
  BlockWriter file(path);
  Bytes block;
  Bytes record;
  const auto add = [&](Item item, Lp lp, const auto& write_rest) {
    record.clear();
    put(record, lp);
    put(record, item);
    write_rest();
    put_text(block, record);
    if (block.size() < block_bytes) return;
    file.write(block);
    block.clear();
  };
  for (const auto& worker : population_.workers()) {
    process_.layout.for_each_of_worker(worker->id,
                                       [&](Lp id) { add(Item::state, id, [&] { population_.write_lp(id, record); }); });
    worker->pending.for_each([&](const Event* event) {
      if (event->status != Status::cancelled)
        add(Item::event, event->to, [&] { worker->events.write(*event, record); });
    });
  }
  file.write(block);
  return file.sync();
}

// The new parts get names of their own, so the old checkpoint stays whole until the manifest is replaced.
void Checkpoints::save(const Totals& totals, Time reached) {
  const fs::path folder = process_.options.checkpoint;
  Manifest manifest{identity_,
                    1,
                    {},
                    reached,
                    totals.latest_commit,
                    totals.delays.least,
                    totals.counts.committed_events,
                    totals.digest,
                    gather_results(transport_, population_.merge_results()),
                    {},
                    population_.workers().front()->executor.activation.streams};
  together(transport_, [&] {
    make_checkpoint_folder(folder);
    if (process_.rank != 0) return;
    manifest.files = output_.sync();
    if (output_.failure()) throw ResourceError(*output_.failure());
    std::error_code error;
    while (fs::exists(folder / manifest.part_name(0), error)) ++manifest.generation;
  });
  manifest.generation = greatest_over_ranks(transport_, manifest.generation);
  const auto is_new = [&](const std::string& name) {
    return name.starts_with(fmt::format("part-{}-", manifest.generation));
  };

  Bytes mine;
  AddressWatch watch;
  try {
    together(transport_, [&] { put(mine, write_part(folder / manifest.part_name(process_.rank))); });
  } catch (const Error&) {
    remove_parts(folder, is_new);
    throw;
  }
  if (on_any_rank(transport_, watch.has_found_one()) && !std::exchange(has_warned_of_addresses_, true)) {
    process_.warn(
        "a State or Message holds a pointer, which will not be valid when this checkpoint is resumed; give it a "
        "serialize");
  }
  for (std::string_view theirs : transport_.all_gather(mine))
    manifest.part_checksums.push_back(take<std::uint64_t>(theirs));
  together(transport_, [&] {
    if (process_.rank != 0) return;
    manifest.write(folder);
    remove_parts(folder, std::not_fn(is_new));
  });
}

void Checkpoints::mark_finished() {
  together(transport_, [&] {
    if (process_.rank != 0) return;
    Manifest manifest = Manifest::read(process_.options.checkpoint);
    manifest.is_finished = true;
    manifest.write(process_.options.checkpoint);
  });
}

void Checkpoints::place(std::string_view record, Format format) {
  const auto lp = take<Lp>(record);
  WorkerState& worker = *population_.workers()[process_.layout.owner(lp) - process_.first_worker()];
  try {
    take<Item>(record) == Item::state ? population_.overwrite_lp(lp, record, format)
                                      : worker.pending.push(worker.events.read(record, format));
    if (!record.empty()) throw std::length_error("serialized data is left over");
  } catch (const std::exception& error) {
    throw InputError(fmt::format("the checkpoint in {} does not fit the model's State or Message: {}",
                                 process_.options.resume, error.what()));
  }
}

void Checkpoints::read_part(const Manifest& manifest, std::size_t part, std::vector<Bytes>& abroad) {
  BlockReader file(fs::path(process_.options.resume) / manifest.part_name(part));
  for (Bytes block; file.read(block);) {
    for (std::string_view rest = block; !rest.empty();) {
      const std::string_view record = take_text(rest);
      std::string_view ahead = record;
      const auto lp = take<Lp>(ahead);
      if (lp >= process_.model.size) file.refuse("it belongs to another checkpoint");
      population_.holds(lp) ? place(record, manifest.format)
                            : put_text(abroad[process_.layout.owner(lp) / process_.threads()], record);
    }
  }
  if (file.last_checksum() != manifest.part_checksums[part])
    file.refuse("it is cut short, or belongs to another checkpoint");
}

Time Checkpoints::resume() {
  const Options& options = process_.options;
  Manifest manifest;
  std::vector<Bytes> abroad(process_.ranks);
  together(transport_, [&] {
    manifest = Manifest::read(options.resume);
    identity_.require_same(manifest.identity, options.resume);
    if (manifest.committed_events != 0 && options.end <= manifest.latest_commit) {
      throw InputError(
          fmt::format("the checkpoint in {} is at time {}, past --end", options.resume, manifest.latest_commit));
    }
    population_.clear_events();
    for (std::size_t part = process_.rank; part < manifest.part_checksums.size(); part += process_.ranks)
      read_part(manifest, part, abroad);
  });
  const std::vector<Bytes> arrived = transport_.exchange(std::move(abroad));
  together(transport_, [&] {
    for (std::string_view rest : arrived) {
      while (!rest.empty()) place(take_text(rest), manifest.format);
    }
  });
  together(transport_, [&] { output_.begin(manifest.files); });
  if (identity_.build != 0 && identity_.build != manifest.identity.build) {
    process_.warn(
        fmt::format("the checkpoint in {} is from another build of this program, so the layout of its plain states and "
                    "messages cannot be fully checked; if their members have changed, the results will be wrong",
                    options.resume));
  }

  for (const auto& worker : population_.workers()) {
    worker->committer.reset();
    worker->executor.activation.streams = manifest.streams;
  }
  if (process_.rank == 0) {
    Committed earlier;
    earlier.events = earlier.resumed_events = manifest.committed_events;
    earlier.delays = {manifest.least_delay, 1};
    earlier.digest = manifest.digest;
    earlier.latest = manifest.latest_commit;
    earlier.metrics.merge(manifest.metrics, manifest.format);
    population_.workers().front()->committer.reset(std::move(earlier));
  }
  return std::min(manifest.reached, options.end);
}

}  // namespace warpline::detail
