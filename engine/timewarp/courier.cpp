#include "engine/timewarp/courier.hpp"

#include <utility>

namespace warpline::detail {

Courier::Courier(Runner& runner, std::span<Mailbox> mailboxes, Gateway* gateway)
    : runner_(runner),
      first_worker_(runner.node.first_worker()),
      mailbox_(mailboxes[runner.worker - first_worker_]),
      outbox_(mailboxes, runner.worker - first_worker_),
      gateway_(gateway) {}

Courier::Peer& Courier::peer(unsigned worker) {
  if (worker >= peers_.size()) peers_.resize(worker + 1);
  if (!peers_[worker]) peers_[worker] = std::make_unique<Peer>();
  return *peers_[worker];
}

Courier::Peer& Courier::add_item(unsigned worker, Item item, const Key& counted_at) {
  Peer& to = peer(worker);
  Parcel& parcel = to.parcel;
  if (parcel.contents.empty()) {
    parcel.label = {runner_.worker, worker};
    open_parcels_.push_back(worker);
  }
  parcel.label.lowest = std::min(parcel.label.lowest, counted_at);
  parcel.contents.push_back(static_cast<char>(item));
  to.open_run = 0;
  return to;
}

void Courier::ship(unsigned worker, Event* event) {
  if (horizon_ != nullptr) horizon_->sent(worker, event->key);
  Peer& to = add_item(worker, Item::event, event->key);
  if (to.free_tickets.empty()) to.free_tickets.push_back(to.tickets++);
  event->ticket = to.free_tickets.back();
  to.free_tickets.pop_back();
  put(to.parcel.contents, event->ticket);
  runner_.events.write(*event, to.parcel.contents);
}

void Courier::close(Event* receipts) {
  while (receipts != nullptr) {
    peers_[runner_.node.layout.owner(receipts->to)]->free_tickets.push_back(receipts->ticket);
    runner_.events.release(std::exchange(receipts, receipts->sibling));
  }
}

void Courier::count_antimessage() {
  ++runner_.counts.antimessages;
  ++runner_.counts.remote_antimessages;
}

void Courier::cancel(unsigned worker, Event* event, const Key& parent) {
  // Just before the parent, so that GVT cannot declare it safe while it is being undone.
  const Key counted_at = parent.as(Role::retraction);
  runner_.node.is_local(worker) ? cancel_by_pointer(worker, event, counted_at)
                                : cancel_by_ticket(worker, event, counted_at);
}

// Lazy Sending: an antimessage that has not left yet takes the next ones along. They are listed, not linked through the
// events, whose cache lines are the receiver's by now.
void Courier::cancel_by_pointer(unsigned worker, Event* event, const Key& parent) {
  note_sent(parent);
  Letter* last = runner_.node.options.lazy_sending ? outbox_.unsent_last(worker - first_worker_) : nullptr;
  if (last != nullptr && last->kind() == Letter::Kind::antimessage) {
    *last = {Letter::Kind::antimessage_run, new Run{last->item<Event>()}, last->time};
  }
  if (last != nullptr && last->kind() == Letter::Kind::antimessage_run) {
    last->item<Run>()->push_back(event);
    last->time = std::min(last->time, parent.time);
    return;
  }
  outbox_.post(worker - first_worker_, {Letter::Kind::antimessage, event, parent.time});
  count_antimessage();
}

void Courier::cancel_by_ticket(unsigned worker, Event* receipt, const Key& parent) {
  Peer& to = peer(worker);
  Bytes& contents = to.parcel.contents;
  if (to.open_run == 0 || !runner_.node.options.lazy_sending) {
    add_item(worker, Item::antimessage, parent);
    to.open_run = contents.size();
    put<std::uint32_t>(contents, 0);
    count_antimessage();
  }
  to.parcel.label.lowest = std::min(to.parcel.label.lowest, parent);
  put(contents, receipt->ticket);
  const auto run = static_cast<std::uint32_t>((contents.size() - to.open_run) / sizeof(std::uint32_t) - 1);
  std::memcpy(contents.data() + to.open_run, &run, sizeof run);
  receipt->sibling = nullptr;
  close(receipt);
}

void Courier::send_back(const Sendback& sendback) {
  const unsigned worker = runner_.node.layout.owner(static_cast<Lp>(sendback.sender));
  put(add_item(worker, Item::sendback, Key::start_of(sendback.send_time)).parcel.contents, sendback);
}

void Courier::send_null(unsigned worker, std::string_view bytes) {
  put_text(add_item(worker, Item::null, last_key).parcel.contents, bytes);
  ++runner_.counts.null_messages;
}

void Courier::post_parcel(Parcel parcel) {
  const Parcel::Label label = parcel.label;
  note_sent(label.lowest);
  runner_.account.charge(parcel.contents.size());
  outbox_.post(runner_.node.is_local(label.to) ? label.to - first_worker_ : 0,
               {Letter::Kind::parcel, new Parcel(std::move(parcel)), label.lowest.time});
}

void Courier::flush() {
  constexpr std::size_t kept_capacity = 16384;
  for (const unsigned worker : open_parcels_) {
    Peer& to = *peers_[worker];
    if (gateway_ != nullptr && !runner_.node.is_local(worker)) {
      gateway_->send(to.parcel);
    } else {
      post_parcel(to.parcel);
    }
    to.parcel.contents.clear();
    if (to.parcel.contents.capacity() > kept_capacity) to.parcel.contents.shrink_to_fit();
    to.open_run = 0;
  }
  open_parcels_.clear();
  if (!outbox_.empty()) outbox_.flush();
  if (gateway_ != nullptr) gateway_->flush();
}

void Courier::require_uncommitted(Time time) const {
  if (time < runner_.gvt) [[unlikely]]
    throw std::logic_error("GVT passed a message that was in transit");
}

void Courier::accept(Entry entry) {
  runner_.pending.push(entry);
  ++events_received_;
}

void Courier::read(const Parcel& parcel, std::vector<Event*>& cancelled, std::vector<Sendback>& sendbacks) {
  require_uncommitted(parcel.label.lowest.time);
  const unsigned from = parcel.label.from;
  std::vector<Event*>& filed = peer(from).filed;
  const std::uint64_t before = events_received_;
  for (std::string_view rest = parcel.contents; !rest.empty();) {
    switch (take<Item>(rest)) {
      case Item::event: {
        const auto ticket = take<std::uint32_t>(rest);
        if (ticket >= filed.size()) filed.resize(ticket + 1);
        Event* event = filed[ticket] = runner_.events.read(rest);
        if (event->key.role() != Role::message) runner_.add_litter();
        accept({event->key.time, event});
        break;
      }
      case Item::antimessage:
        for (auto run = take<std::uint32_t>(rest); run > 0; --run)
          cancelled.push_back(filed.at(take<std::uint32_t>(rest)));
        break;
      case Item::sendback: sendbacks.push_back(take<Sendback>(rest)); break;
      case Item::null: horizon_->read_null(from, take_text(rest)); break;
    }
  }
  if (horizon_ != nullptr && events_received_ != before) horizon_->received(from, events_received_ - before);
}

bool Courier::receive(std::vector<Event*>& cancelled, std::vector<Sendback>& sendbacks) {
  bool any = false;
  if (gateway_ != nullptr) {
    gateway_->receive([&](Parcel parcel) {
      any = true;
      parcel.label.to == runner_.worker ? read(parcel, cancelled, sendbacks) : post_parcel(std::move(parcel));
    });
  }
  mailbox_.drain([&](unsigned thread, std::span<const Letter> letters) {
    any = true;
    std::size_t events = 0;
    for (const Letter& letter : letters) {
      require_uncommitted(letter.time);
      switch (letter.kind()) {
        case Letter::Kind::retraction: runner_.add_litter(); [[fallthrough]];
        case Letter::Kind::message:
          __builtin_prefetch(letter.item<Event>(), 1);
          accept({letter.time, letter.item<Event>()});
          ++events;
          break;
        case Letter::Kind::antimessage: cancelled.push_back(letter.item<Event>()); break;
        case Letter::Kind::antimessage_run: {
          const std::unique_ptr<Run> run(letter.item<Run>());
          cancelled.insert(cancelled.end(), run->begin(), run->end());
          break;
        }
        case Letter::Kind::parcel: {
          const std::unique_ptr<Parcel> parcel(letter.item<Parcel>());
          runner_.account.refund(parcel->contents.size());
          parcel->label.to == runner_.worker ? read(*parcel, cancelled, sendbacks) : gateway_->send(*parcel);
          break;
        }
      }
    }
    if (horizon_ != nullptr && events != 0) horizon_->received(first_worker_ + thread, events);
  });
  return any;
}

void Courier::report(Summary& summary) {
  summary.lowest = std::min(summary.lowest, lowest_sent_);
  summary.traffic |= traffic_;
  traffic_ = !outbox_.empty();
  lowest_sent_ = Key::start_of(outbox_.earliest_unsent());
}

}  // namespace warpline::detail
