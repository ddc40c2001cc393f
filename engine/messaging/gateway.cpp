#include "engine/messaging/gateway.hpp"

#include <utility>

#include "engine/base/tuning.hpp"

namespace warpline::detail {

Gateway::Gateway(Process& process, Account& account)
    : process_(process),
      transport_(process.platform.transport()),
      account_(account),
      gvt_(process.options.gvt == GvtAlgorithm::two_colour
               ? make_two_colour_gvt(*this)
               : make_channel_counting_gvt(*this, process.rank, process.ranks)) {
  if (process.ranks > tuning::most_ranks_for_promises) return;
  promises_.resize(process.ranks);
  promises_[process.rank] = never;
}

Gateway::~Gateway() {
  for (const auto& [rank, stream] : outgoing_) account_.refund(stream.charged);
  for (const auto& [rank, stream] : incoming_) account_.refund(stream.charged);
}

Bytes& Gateway::open(unsigned rank, const Heading& heading) {
  Bytes& bytes = outgoing_[rank].bytes;
  if (bytes.empty()) backlog_.push_back(rank);
  put(bytes, heading);
  return bytes;
}

void Gateway::send(const Parcel& parcel) {
  const unsigned rank = parcel.label.to / process_.threads();
  const RankGvt::Colour colour = gvt_->sent(rank, parcel.label.lowest);
  Bytes& bytes = open(rank, {sizeof parcel.label + parcel.contents.size(), Topic::parcel, colour});
  put(bytes, parcel.label);
  bytes += parcel.contents;
}

// GVT counts a promise like a parcel, so that none is left in transit at the end of a segment.
void Gateway::promise(Time time) {
  if (!(time > own_promise_)) return;
  own_promise_ = time;
  for (unsigned rank = 0; rank < promises_.size(); ++rank) {
    if (rank != process_.rank) put(open(rank, {sizeof time, Topic::promise, gvt_->sent(rank, last_key)}), time);
  }
}

void Gateway::compact(Stream& stream) {
  if (2 * stream.done >= stream.bytes.size()) stream.bytes.erase(0, std::exchange(stream.done, 0));
  if (stream.bytes.empty() && stream.bytes.capacity() > tuning::kept_buffer_bytes) stream.bytes.shrink_to_fit();
  account_.recharge(stream.charged, stream.bytes.size());
}

void Gateway::flush() {
  std::erase_if(backlog_, [&](unsigned rank) {
    Stream& stream = outgoing_[rank];
    while (stream.done < stream.bytes.size()) {
      const std::string_view chunk = std::string_view(stream.bytes).substr(stream.done, process_.options.chunk_limit);
      if (!transport_.try_send(rank, chunk)) break;
      stream.done += chunk.size();
    }
    compact(stream);
    return stream.bytes.empty();
  });
  if (is_backed_up() == backlog_.empty()) is_backed_up_.store(!backlog_.empty(), std::memory_order_relaxed);
}

bool Gateway::drained() {
  flush();
  return !transport_.sends_pending() && backlog_.empty();
}

void Gateway::receive(const std::function<void(const Parcel&)>& deliver) {
  // Bounded, so that a flood cannot keep this worker from its own events or from reporting its memory.
  for (int count = 0; count < tuning::most_chunks_per_step; ++count) {
    const std::optional<Transport::Chunk> chunk = transport_.receive();
    if (!chunk) return;
    Stream& stream = incoming_[chunk->rank];
    const bool continues = !stream.bytes.empty();
    std::string_view rest = continues ? std::string_view(stream.bytes += chunk->bytes) : chunk->bytes;
    read(chunk->rank, rest, deliver);
    if (continues) {
      stream.bytes.erase(0, stream.bytes.size() - rest.size());
    } else {
      stream.bytes = rest;
    }
    compact(stream);
  }
}

void Gateway::read(unsigned rank, std::string_view& rest, const std::function<void(const Parcel&)>& deliver) {
  while (rest.size() >= sizeof(Heading)) {
    std::string_view ahead = rest;
    const auto heading = take<Heading>(ahead);
    if (ahead.size() < heading.size) return;
    std::string_view body = take_view(ahead, heading.size);
    rest = ahead;
    if (heading.topic == Topic::gvt) {
      gvt_->read_note(rank, body);
    } else if (heading.topic == Topic::output) {
      printed_[heading.mark].lines += body;
      ++printed_[heading.mark].ranks;
    } else if (heading.topic == Topic::promise) {
      gvt_->received(rank, heading.mark);
      promises_[rank] = take<Time>(body);
      promised_ = *std::min_element(promises_.begin(), promises_.end());
    } else {
      incoming_parcel_.label = take<Parcel::Label>(body);
      incoming_parcel_.contents = body;
      gvt_->received(rank, heading.mark);
      arrivals_.add_in_transit(incoming_parcel_.label.lowest);
      arrivals_.traffic = true;
      deliver(incoming_parcel_);
      if (body.size() > tuning::kept_buffer_bytes) Bytes().swap(incoming_parcel_.contents);
    }
  }
}

void Gateway::begin_round(GvtReport local, Bytes& lines) {
  // A parcel counts as received from now on, but may have come after its worker's report.
  local.merge(std::exchange(arrivals_, {}));
  parity_ ^= 1;
  if (process_.rank != 0 && !lines.empty()) {
    open(0, {lines.size(), Topic::output, parity_}) += lines;
    lines.clear();
    local.printing_ranks = 1;
  }
  gvt_->begin(local);
}

std::optional<GvtReport> Gateway::poll_round(Bytes& lines) {
  if (!job_) job_ = gvt_->poll();
  if (!job_) return std::nullopt;
  if (process_.rank == 0) {
    // Waiting here is what keeps the other ranks from printing faster than rank 0 can write.
    if (printed_[parity_].ranks < job_->printing_ranks) return std::nullopt;
    lines += std::exchange(printed_[parity_], {}).lines;
  }
  return std::exchange(job_, std::nullopt);
}

}  // namespace warpline::detail
