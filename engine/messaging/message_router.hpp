// A worker's traffic with other workers: pointers within the process, parcels to other ranks.
#pragma once

#include <vector>

#include "engine/messaging/gateway.hpp"
#include "engine/messaging/parcel_packer.hpp"
#include "gvt/gvt_report.hpp"
#include "sched/mailbox.hpp"

namespace warpline::detail {

/// Everything from one worker to another arrives in order, apart from parcels within a process, which may fall behind
/// later letters.
class MessageRouter final : public NullChannel {
 public:
  /// Null in a job of one rank. Only the first worker of a rank sends and receives through the gateway.
  MessageRouter(WorkerState& worker, std::span<Mailbox> mailboxes, Gateway* gateway);

  void set_listener(TrafficListener* listener) { listener_ = listener; }

  /// Gives the event itself to another worker of this process.
  void post(unsigned worker, Event* event) {
    note_sent(event->key);
    if (listener_ != nullptr) listener_->sent(worker, event->key);
    const auto kind = event->key.role() == Role::message ? Letter::Kind::message : Letter::Kind::retraction;
    outbox_.post(worker - first_worker_, {kind, event, event->key.time});
  }
  /// Sends a copy to another rank. The event stays here as a receipt, until cancel or close.
  void ship(unsigned worker, Event* event);
  /// To any other worker, for an event that will never be cancelled.
  void send_final(unsigned worker, Event* event) {
    if (!worker_.process.is_local(worker)) return ship_final(worker, event);
    if (copied_bytes_ == 0 || event->key.role() != Role::message) return post(worker, event);
    // A copy keeps each buffer with one core, and reaches the other as a stream, which its prefetcher can follow.
    note_sent(event->key);
    if (listener_ != nullptr) listener_->sent(worker, event->key);
    outbox_.post_copy(worker - first_worker_, event->key.time, event, copied_bytes_);
    worker_.events.release(event);
  }
  /// GVT counts the antimessage at the key of the undone `parent`.
  void cancel(unsigned worker, Event* event, const Key& parent, Reach reach);
  /// Frees a chain of receipts that need no antimessage.
  void close(Event* receipts) { parcels_.close(receipts); }
  void send_back(const Sendback& sendback);
  /// Tells a worker that may be stuck that the run probably ends at this key.
  void send_notice(unsigned worker, const Key& ending) { parcels_.add_notice(worker, ending); }
  void send_null(unsigned worker, std::string_view bytes) override;

  /// Moves what was sent into the receivers' mailboxes and the gateway's streams.
  void flush();
  /// The earliest time that anything left over from a flush can affect.
  Time earliest_unsent() const { return outbox_.empty() ? never : outbox_.earliest_unsent(); }

  /// Whether the last flush, of this worker or of its rank's gateway, left mail behind.
  bool is_backed_up() const { return !outbox_.empty() || (rank_gateway_ != nullptr && rank_gateway_->is_backed_up()); }

  /// Puts events in the pending set, and the rest in `arrivals`. False if nothing came.
  bool receive(Arrivals& arrivals);
  /// For a worker that is stuck in a handler: sends what it can, and sets its mail aside for the next receive. Returns
  /// the earliest time that this mail affects. It touches nothing that a handler uses.
  Time read_ahead();
  /// Whether that mail holds a straggler or antimessage that will undo this event. What is in a parcel is not seen.
  bool has_read_ahead_for(const Event& event) const;
  std::uint64_t events_received() const { return events_received_; }
  /// An event that arrives before this time shows a fault in the safe horizon.
  void expect_none_before(Time time) { final_time_ = time; }

  /// Adds what has been sent since the last call, or has still not left.
  void add_to(GvtReport& report);

 private:
  void note_sent(const Key& key) {
    if (key.time <= lowest_sent_.time) lowest_sent_ = std::min(lowest_sent_, key);
    traffic_ = true;
  }
  void ship_final(unsigned worker, Event* event);
  Letter letter_for(const Parcel& parcel);
  void post_parcel(const Parcel& parcel);
  void read(const Parcel& parcel, Arrivals& arrivals);
  void read(unsigned thread, std::span<const Letter> letters, Arrivals& arrivals);
  void require_uncommitted(Time time) const;
  void accept(Entry entry);

  WorkerState& worker_;
  unsigned first_worker_;
  Mailbox& mailbox_;
  Outbox outbox_;
  const std::unique_ptr<ArrivalLog> arrival_log_;  // null without Lazy Sending
  ParcelPacker parcels_;
  const Gateway* rank_gateway_;
  Gateway* gateway_;              // on the first worker
  std::size_t copied_bytes_ = 0;  // of a final event, if it is small and plain enough to be sent as a copy
  TrafficListener* listener_ = nullptr;
  Key lowest_sent_ = last_key;
  Time final_time_ = 0;
  bool traffic_ = false;
  std::uint64_t events_received_ = 0;
  std::vector<Event*> unpacked_;
  std::vector<std::pair<unsigned, std::vector<Letter>>> read_ahead_;  // by sending thread
  Time earliest_read_ahead_ = never;
};

}  // namespace warpline::detail
