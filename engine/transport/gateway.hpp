// A rank's one door to the others: it batches parcels into a stream per rank, and runs GVT between ranks.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "engine/node.hpp"
#include "gvt/rank_gvt.hpp"

namespace warpline::detail {

/// Serialized events, antimessages, sendbacks and null messages from one worker to another.
struct Parcel {
  struct Label {
    unsigned from = 0;
    unsigned to = 0;
    Key lowest = last_key;  // what GVT counts it at
  };
  Label label;
  Bytes contents;
};

/// Belongs to the rank's first worker, which polls it between events.
class Gateway final : RankLink {
 public:
  Gateway(Node& node, Account& account);
  ~Gateway();
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;

  void send(const Parcel& parcel);
  void flush();
  /// Passes on each parcel that has arrived.
  void receive(const std::function<void(Parcel)>& deliver);
  bool drained();

  /// Sends this rank's committed output to rank 0 and starts the job's GVT round.
  void begin_round(Summary local, Bytes& lines);
  /// The job's summary, once it is there. On rank 0 it comes with the round's output from the other ranks.
  std::optional<Summary> poll_round(Bytes& lines);

 private:
  enum class Topic : std::uint8_t { parcel, gvt, output };
  struct Heading {
    std::uint64_t size;
    Topic topic;
    std::uint8_t mark;  // a parcel's colour, or the parity of the output's round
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

  void start_reduction(const Summary& summary) override { transport_.start_reduction(summary); }
  std::optional<Summary> poll_reduction() override { return transport_.poll_reduction(); }
  void send_note(unsigned rank, std::string_view note) override { open(rank, {note.size(), Topic::gvt, 0}) += note; }

  Bytes& open(unsigned rank, const Heading& heading);
  void compact(Stream& stream);
  void read(unsigned rank, std::string_view& rest, const std::function<void(Parcel)>& deliver);

  Node& node_;
  Transport& transport_;
  Account& account_;
  std::unique_ptr<RankGvt> gvt_;
  std::map<unsigned, Stream> outgoing_;
  std::vector<unsigned> backlog_;
  std::map<unsigned, Stream> incoming_;  // the start of a record that a chunk cut off
  Summary arrivals_;                     // since the last round began
  std::optional<Summary> job_;
  std::uint8_t parity_ = 0;
  std::array<Printed, 2> printed_;  // another rank is at most one round ahead
};

}  // namespace warpline::detail
