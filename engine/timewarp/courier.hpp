// A worker's traffic with other workers: pointers within the process, parcels to other ranks.
#pragma once

#include <memory>
#include <vector>

#include "engine/runner.hpp"
#include "engine/transport/gateway.hpp"
#include "gvt/summary.hpp"
#include "sched/horizon.hpp"
#include "sched/mailbox.hpp"

namespace warpline::detail {

/// Everything from one worker to another arrives in order, apart from parcels within a process, which may fall behind
/// later letters.
///
/// An event for another rank gets a ticket, under which its receiver files it and by which an antimessage names it.
/// The sender reuses a ticket once the event can no longer be cancelled, so the receiver never has to clear one.
class Courier final : public NullChannel {
 public:
  /// Asks the LP to roll back to before it sent a message at this time.
  struct Sendback {
    Time send_time;
    LpId sender;
  };

  /// Only the first worker of a rank has the gateway.
  Courier(Runner& runner, std::span<Mailbox> mailboxes, Gateway* gateway);

  void set_horizon(Horizon* horizon) { horizon_ = horizon; }

  void post(unsigned worker, Event* event) {
    note_sent(event->key);
    if (horizon_ != nullptr) horizon_->sent(worker, event->key);
    const auto kind = event->key.role() == Role::message ? Letter::Kind::message : Letter::Kind::retraction;
    outbox_.post(worker - first_worker_, {kind, event, event->key.time});
  }
  /// For a worker of another rank. The event stays here as a receipt, until cancel or close.
  void ship(unsigned worker, Event* event);
  /// GVT counts the antimessage at the key of the undone `parent`.
  void cancel(unsigned worker, Event* event, const Key& parent);
  /// Frees a chain of receipts whose parent has committed.
  void close(Event* receipts);
  void send_back(const Sendback& sendback);
  void send_null(unsigned worker, std::string_view bytes) override;
  void flush();

  /// Puts events in the pending set, and adds to the lists what is cancelled and sent back. False if nothing came.
  bool receive(std::vector<Event*>& cancelled, std::vector<Sendback>& sendbacks);
  std::uint64_t events_received() const { return events_received_; }

  /// Adds what has been sent since the last call, or has still not left.
  void report(Summary& summary);

 private:
  using Run = std::vector<Event*>;
  enum class Item : std::uint8_t { event, antimessage, sendback, null };
  struct Peer {
    Parcel parcel;
    std::size_t open_run = 0;  // where the count is, if the parcel ends with an antimessage
    std::vector<std::uint32_t> free_tickets;
    std::uint32_t tickets = 0;
    std::vector<Event*> filed;
  };

  void note_sent(const Key& key) {
    if (key.time <= lowest_sent_.time) lowest_sent_ = std::min(lowest_sent_, key);
    traffic_ = true;
  }
  Peer& peer(unsigned worker);
  Peer& add_item(unsigned worker, Item item, const Key& counted_at);
  void cancel_by_pointer(unsigned worker, Event* event, const Key& parent);
  void cancel_by_ticket(unsigned worker, Event* receipt, const Key& parent);
  void count_antimessage();
  void post_parcel(Parcel parcel);
  void read(const Parcel& parcel, std::vector<Event*>& cancelled, std::vector<Sendback>& sendbacks);
  void require_uncommitted(Time time) const;
  void accept(Entry entry);

  Runner& runner_;
  unsigned first_worker_;
  Mailbox& mailbox_;
  Outbox outbox_;
  Gateway* gateway_;
  Horizon* horizon_ = nullptr;
  Key lowest_sent_ = last_key;
  bool traffic_ = false;
  std::uint64_t events_received_ = 0;
  std::vector<std::unique_ptr<Peer>> peers_;
  std::vector<unsigned> open_parcels_;
};

}  // namespace warpline::detail
