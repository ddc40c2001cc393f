#include "engine/messaging/parcel_packer.hpp"

#include <utility>

namespace warpline::detail {

ParcelPacker::Peer& ParcelPacker::peer(unsigned worker) {
  if (worker >= peers_.size()) peers_.resize(worker + 1);
  if (!peers_[worker]) peers_[worker] = std::make_unique<Peer>();
  return *peers_[worker];
}

ParcelPacker::Peer& ParcelPacker::add_item(unsigned worker, Item item, const Key& counted_at) {
  Peer& to = peer(worker);
  Parcel& parcel = to.parcel;
  if (parcel.contents.empty()) {
    parcel.label = {worker_.id, worker};
    open_.push_back(worker);
  }
  parcel.label.lowest = std::min(parcel.label.lowest, counted_at);
  parcel.contents.push_back(static_cast<char>(item));
  return to;
}

void ParcelPacker::add_event(unsigned worker, Event* event) {
  Peer& to = add_item(worker, Item::event, event->key);
  if (to.free_tickets.empty()) to.free_tickets.push_back(to.tickets++);
  event->ticket = to.free_tickets.back();
  to.free_tickets.pop_back();
  put(to.parcel.contents, event->ticket);
  worker_.events.write(*event, to.parcel.contents);
}

void ParcelPacker::add_final_event(unsigned worker, Event* event) {
  worker_.events.write(*event, add_item(worker, Item::final_event, event->key).parcel.contents);
  worker_.events.release(event);
}

void ParcelPacker::add_antimessage(unsigned worker, Event* receipt, const Key& counted_at, Reach reach) {
  const Item item = reach == Reach::one_message ? Item::antimessage : Item::antimessage_from;
  put(add_item(worker, item, counted_at).parcel.contents, receipt->ticket);
  receipt->sibling = nullptr;
  close(receipt);
}

void ParcelPacker::add_sendback(unsigned worker, const Sendback& sendback) {
  put(add_item(worker, Item::sendback, Key::start_of(sendback.send_time)).parcel.contents, sendback);
}

void ParcelPacker::add_null(unsigned worker, std::string_view bytes) {
  put_text(add_item(worker, Item::null, last_key).parcel.contents, bytes);
}

void ParcelPacker::close(Event* receipts) {
  while (receipts != nullptr) {
    peers_[worker_.process.layout.owner(receipts->to)]->free_tickets.push_back(receipts->ticket);
    worker_.events.release(std::exchange(receipts, receipts->sibling));
  }
}

void ParcelPacker::flush(const std::function<void(const Parcel&)>& send) {
  for (const unsigned worker : open_) {
    Peer& to = *peers_[worker];
    send(to.parcel);
    to.parcel.contents.clear();
    if (to.parcel.contents.capacity() > tuning::kept_buffer_bytes) to.parcel.contents.shrink_to_fit();
  }
  open_.clear();
}

void ParcelPacker::unpack(const Parcel& parcel, std::vector<Event*>& events, Arrivals& arrivals,
                          TrafficListener* listener) {
  std::vector<Event*>& filed = peer(parcel.label.from).filed;
  for (std::string_view rest = parcel.contents; !rest.empty();) {
    switch (take<Item>(rest)) {
      case Item::event: {
        const auto ticket = take<std::uint32_t>(rest);
        if (ticket >= filed.size()) filed.resize(ticket + 1);
        events.push_back(filed[ticket] = worker_.events.read(rest));
        if (arrival_log_ != nullptr && events.back()->key.role() == Role::message) arrival_log_->add(events.back());
        break;
      }
      case Item::final_event: events.push_back(worker_.events.read(rest)); break;
      case Item::antimessage: arrivals.antimessages.push_back(filed.at(take<std::uint32_t>(rest))); break;
      case Item::antimessage_from:
        arrival_log_->cancel_from(filed.at(take<std::uint32_t>(rest)), arrivals.antimessages);
        break;
      case Item::sendback: arrivals.sendbacks.push_back(take<Sendback>(rest)); break;
      case Item::null: listener->read_null(parcel.label.from, take_text(rest)); break;
      case Item::notice: break;
    }
  }
}

}  // namespace warpline::detail
