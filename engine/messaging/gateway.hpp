// A rank's one door to the others: it batches parcels into a stream per rank, and runs GVT between ranks.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "engine/core/process.hpp"
#include "engine/messaging/parcel.hpp"
#include "gvt/rank_gvt.hpp"

namespace warpline::detail {

/// Belongs to the rank's first worker, which polls it between events.
class Gateway final : RankLink {
 public:
  Gateway(Process& process, Account& account);
  ~Gateway();
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;

  void send(const Parcel& parcel);
  /// Tells the other ranks that no parcel after those sent so far can affect a time before this.
  void promise(Time time);
  /// The least that the other ranks have promised, as of the parcels received so far.
  Time promised() const { return promised_; }
  void flush();
  /// Whether the last flush left something behind. Any worker may ask: it is a hint, and guards no data.
  bool is_backed_up() const { return is_backed_up_.load(std::memory_order_relaxed); }
  /// Passes on each parcel that has arrived.
  void receive(const std::function<void(const Parcel&)>& deliver);
  bool drained();

  /// Sends this rank's committed output to rank 0 and starts the job's GVT round.
  void begin_round(GvtReport local, Bytes& lines);
  /// The job's report, once it is there. On rank 0 it comes with the round's output from the other ranks.
  std::optional<GvtReport> poll_round(Bytes& lines);

 private:
  enum class Topic : std::uint8_t { parcel, promise, gvt, output };
  struct Heading {
    std::uint64_t size;
    Topic topic;
    std::uint8_t mark;  // the colour of a parcel or promise, or the parity of the output's round
  };
  struct Stream {
    Bytes bytes;
    std::size_t done = 0;
    std::size_t charged = 0;
  };
  struct Printed {
    Bytes lines;
    std::uint32_t ranks = 0;
  };

  void start_reduction(const GvtReport& report) override { transport_.start_reduction(report); }
  std::optional<GvtReport> poll_reduction() override { return transport_.poll_reduction(); }
  void send_note(unsigned rank, std::string_view note) override { open(rank, {note.size(), Topic::gvt, 0}) += note; }

  Bytes& open(unsigned rank, const Heading& heading);
  void compact(Stream& stream);
  void read(unsigned rank, std::string_view& rest, const std::function<void(const Parcel&)>& deliver);

  Process& process_;
  Transport& transport_;
  Account& account_;
  std::unique_ptr<RankGvt> gvt_;
  std::map<unsigned, Stream> outgoing_;
  std::vector<unsigned> backlog_;
  std::map<unsigned, Stream> incoming_;  // the start of a record that a chunk cut off
  Parcel incoming_parcel_;
  Time own_promise_ = 0;
  std::vector<Time> promises_;  // by rank; empty if there are too many ranks for them
  Time promised_ = 0;
  GvtReport arrivals_;  // since the last round began
  std::optional<GvtReport> job_;
  std::uint8_t parity_ = 0;
  std::array<Printed, 2> printed_;  // another rank is at most one round ahead
  alignas(64) std::atomic<bool> is_backed_up_{false};
};

}  // namespace warpline::detail
