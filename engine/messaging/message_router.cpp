#include "engine/messaging/message_router.hpp"

#include <utility>

namespace warpline::detail {

MessageRouter::MessageRouter(WorkerState& worker, std::span<Mailbox> mailboxes, Gateway* gateway)
    : worker_(worker),
      first_worker_(worker.process.first_worker()),
      mailbox_(mailboxes[worker.id - first_worker_]),
      outbox_(mailboxes, worker.id - first_worker_),
      arrival_log_(sends_lazily(worker.process.options) ? std::make_unique<ArrivalLog>(worker) : nullptr),
      parcels_(worker, arrival_log_.get()),
      rank_gateway_(gateway),
      gateway_(worker.id == first_worker_ ? gateway : nullptr) {
  const std::size_t bytes = round_up(worker.events.event_bytes(), sizeof(Letter));
  if (worker.process.model.message.trivial && bytes <= tuning::largest_copied_event) copied_bytes_ = bytes;
}

void MessageRouter::ship(unsigned worker, Event* event) {
  if (listener_ != nullptr) listener_->sent(worker, event->key);
  parcels_.add_event(worker, event);
}

void MessageRouter::ship_final(unsigned worker, Event* event) {
  if (listener_ != nullptr) listener_->sent(worker, event->key);
  parcels_.add_final_event(worker, event);
}

void MessageRouter::cancel(unsigned worker, Event* event, const Key& parent, Reach reach) {
  // Just before the parent, so that GVT cannot declare it safe while it is being undone. A message for a later time may
  // be retracted in a sweep, which needs GVT to wait for the antimessages of the whole instant.
  const Key counted_at = event->key.time > parent.time ? Key::start_of(parent.time) : parent.as(Role::retraction);
  ++worker_.counts.antimessages;
  ++worker_.counts.remote_antimessages;
  if (!worker_.process.is_local(worker)) return parcels_.add_antimessage(worker, event, counted_at, reach);
  note_sent(counted_at);
  const auto kind = reach == Reach::one_message ? Letter::Kind::antimessage : Letter::Kind::antimessage_from;
  outbox_.post(worker - first_worker_, {kind, event, counted_at.time});
}

void MessageRouter::send_back(const Sendback& sendback) {
  parcels_.add_sendback(worker_.process.layout.owner(static_cast<Lp>(sendback.sender)), sendback);
}

void MessageRouter::send_null(unsigned worker, std::string_view bytes) {
  parcels_.add_null(worker, bytes);
  ++worker_.counts.null_messages;
}

Letter MessageRouter::letter_for(const Parcel& parcel) {
  worker_.account.charge(parcel.contents.size());
  return {Letter::Kind::parcel, new Parcel(parcel), parcel.label.lowest.time};
}

// A parcel for another rank goes to the first worker, which has the gateway.
void MessageRouter::post_parcel(const Parcel& parcel) {
  note_sent(parcel.label.lowest);
  outbox_.post(worker_.process.is_local(parcel.label.to) ? parcel.label.to - first_worker_ : 0, letter_for(parcel));
}

void MessageRouter::flush() {
  if (!parcels_.empty()) {
    parcels_.flush([&](const Parcel& parcel) {
      gateway_ != nullptr && !worker_.process.is_local(parcel.label.to) ? gateway_->send(parcel) : post_parcel(parcel);
    });
  }
  if (!outbox_.empty()) outbox_.flush();
}

void MessageRouter::require_uncommitted(Time time) const {
  if (time < worker_.gvt) [[unlikely]]
    throw std::logic_error("GVT passed a message that was in transit");
}

void MessageRouter::accept(Entry entry) {
  if (entry.time < final_time_) [[unlikely]]
    throw std::logic_error("the safe horizon passed a message that was in transit");
  worker_.pending.push(entry);
  ++events_received_;
}

void MessageRouter::read(const Parcel& parcel, Arrivals& arrivals) {
  require_uncommitted(parcel.label.lowest.time);
  unpacked_.clear();
  parcels_.unpack(parcel, unpacked_, arrivals, listener_);
  for (Event* event : unpacked_) {
    if (event->key.role() != Role::message) worker_.pending.add_tombstone();
    accept({event->key.time, event});
  }
  if (listener_ != nullptr && !unpacked_.empty()) listener_->received(parcel.label.from, unpacked_.size());
}

void MessageRouter::read(unsigned thread, std::span<const Letter> letters, Arrivals& arrivals) {
  std::size_t events = 0;
  for (std::size_t at = 0; at != letters.size(); at += letters[at].length()) {
    const Letter& letter = letters[at];
    require_uncommitted(letter.time);
    switch (letter.kind()) {
      case Letter::Kind::retraction: worker_.pending.add_tombstone(); [[fallthrough]];
      case Letter::Kind::message:
        __builtin_prefetch(letter.item<Event>(), 1);
        if (arrival_log_ && letter.kind() == Letter::Kind::message) arrival_log_->add(letter.item<Event>());
        accept({letter.time, letter.item<Event>()});
        ++events;
        break;
      case Letter::Kind::copy: {
        void* event = worker_.events.allocate();
        copy_letters(event, &letter + 1, copied_bytes_);
        accept({letter.time, static_cast<Event*>(event)});
        ++events;
        break;
      }
      case Letter::Kind::antimessage: arrivals.antimessages.push_back(letter.item<Event>()); break;
      case Letter::Kind::antimessage_from:
        arrival_log_->cancel_from(letter.item<Event>(), arrivals.antimessages);
        break;
      case Letter::Kind::parcel: {
        const std::unique_ptr<Parcel> parcel(letter.item<Parcel>());
        worker_.account.refund(parcel->contents.size());
        parcel->label.to == worker_.id ? read(*parcel, arrivals) : gateway_->send(*parcel);
        break;
      }
    }
  }
  if (listener_ != nullptr && events != 0) listener_->received(first_worker_ + thread, events);
}

Time MessageRouter::read_ahead() {
  const auto set_aside = [&](unsigned thread, std::span<const Letter> letters) {
    read_ahead_.emplace_back(thread, std::vector(letters.begin(), letters.end()));
    for (std::size_t at = 0; at != letters.size(); at += letters[at].length()) {
      earliest_read_ahead_ = std::min(earliest_read_ahead_, letters[at].time);
    }
  };
  if (gateway_ != nullptr) {
    gateway_->receive([&](const Parcel& parcel) {
      if (parcel.label.to != worker_.id) return post_parcel(parcel);
      set_aside(0, std::array{letter_for(parcel)});
    });
  }
  mailbox_.drain(set_aside);
  flush();
  if (gateway_ != nullptr) gateway_->flush();
  return earliest_read_ahead_;
}

bool MessageRouter::has_read_ahead_for(const Event& event) const {
  const auto undoes = [&](const Event* other) { return other->to == event.to && !(event.key < other->key); };
  for (const auto& [thread, letters] : read_ahead_) {
    for (std::size_t at = 0; at != letters.size(); at += letters[at].length()) {
      const Letter& letter = letters[at];
      switch (letter.kind()) {
        case Letter::Kind::parcel: break;
        case Letter::Kind::copy:
          if (undoes(reinterpret_cast<const Event*>(&letter + 1))) return true;
          break;
        default:
          if (undoes(letter.item<Event>())) return true;
      }
    }
  }
  return false;
}

bool MessageRouter::receive(Arrivals& arrivals) {
  bool any = !read_ahead_.empty();
  if (any) [[unlikely]] {
    for (const auto& [thread, letters] : std::exchange(read_ahead_, {})) read(thread, letters, arrivals);
    earliest_read_ahead_ = never;
  }
  if (gateway_ != nullptr) {
    gateway_->receive([&](const Parcel& parcel) {
      any = true;
      parcel.label.to == worker_.id ? read(parcel, arrivals) : post_parcel(parcel);
    });
  }
  mailbox_.drain([&](unsigned thread, std::span<const Letter> letters) {
    any = true;
    read(thread, letters, arrivals);
  });
  return any;
}

// A letter that is in its ring by now will be read before the round's result is acted on, so in a job of one process
// only those left in the outbox are undelivered. With more, a letter may hold a parcel that has further to go.
void MessageRouter::add_to(GvtReport& report) {
  const Key unsent = Key::start_of(earliest_unsent());
  report.lowest = std::min(report.lowest, lowest_sent_);
  report.undelivered = std::min(report.undelivered, worker_.process.ranks == 1 ? unsent : lowest_sent_);
  report.traffic |= traffic_;
  traffic_ = !outbox_.empty();
  lowest_sent_ = unsent;
}

}  // namespace warpline::detail
