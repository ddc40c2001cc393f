// Packs one worker's parcels, and unpacks those that it receives.
#pragma once

#include <memory>
#include <vector>

#include "engine/messaging/arrival_log.hpp"
#include "engine/messaging/parcel.hpp"

namespace warpline::detail {

/// What has reached a worker besides events, for Time Warp to act on.
struct Arrivals {
  std::vector<Event*> antimessages;
  std::vector<Sendback> sendbacks;
};

/// What an antimessage cancels.
enum class Reach : std::uint8_t { one_message, and_senders_later_ones };

/// An event that may be cancelled gets a ticket, under which its receiver files it and by which an antimessage names
/// it. The sender reuses a ticket once the event can no longer be cancelled, so the receiver never has to clear one.
class ParcelPacker {
 public:
  ParcelPacker(WorkerState& worker, ArrivalLog* arrival_log) : worker_(worker), arrival_log_(arrival_log) {}

  /// The event stays here as a receipt, until add_antimessage or close.
  void add_event(unsigned worker, Event* event);
  /// For an event that will never be cancelled. It is freed.
  void add_final_event(unsigned worker, Event* event);
  void add_antimessage(unsigned worker, Event* receipt, const Key& counted_at, Reach reach);
  void add_sendback(unsigned worker, const Sendback& sendback);
  void add_null(unsigned worker, std::string_view bytes);
  /// It has no contents: the parcel's label says all.
  void add_notice(unsigned worker, const Key& key) { add_item(worker, Item::notice, key); }
  void close(Event* receipts);

  bool empty() const { return open_.empty(); }
  /// Passes on each parcel that has contents, and starts anew.
  void flush(const std::function<void(const Parcel&)>& send);
  /// Appends the parcel's events to `events`. Null messages go to the listener.
  void unpack(const Parcel& parcel, std::vector<Event*>& events, Arrivals& arrivals, TrafficListener* listener);

 private:
  enum class Item : std::uint8_t { event, final_event, antimessage, antimessage_from, sendback, null, notice };
  struct Peer {
    Parcel parcel;
    std::vector<std::uint32_t> free_tickets;
    std::uint32_t tickets = 0;
    std::vector<Event*> filed;
  };

  Peer& peer(unsigned worker);
  Peer& add_item(unsigned worker, Item item, const Key& counted_at);

  WorkerState& worker_;
  ArrivalLog* arrival_log_;
  std::vector<std::unique_ptr<Peer>> peers_;
  std::vector<unsigned> open_;
};

}  // namespace warpline::detail
