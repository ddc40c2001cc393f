// A name for a scheduled event, by which any LP can retract it.
#pragma once

#include "warpline/detail/key.hpp"

namespace warpline {

namespace detail {
class Activation;
}

/// A plain value: keep it in a State or send it in a Message. The default one names no event.
class EventHandle {
 public:
  EventHandle() = default;

  explicit operator bool() const { return key_.role() == detail::Role::message; }
  Time time() const { return key_.time; }
  LpId receiver() const { return to_; }
  bool operator==(const EventHandle&) const = default;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(key_.time, key_.step, key_.priority, key_.sender, key_.serial, key_.send_time, to_);
  }

 private:
  friend class detail::Activation;
  EventHandle(const detail::Key& key, LpId to) : key_(key), to_(to) {}

  detail::Key key_;
  LpId to_ = 0;
};

}  // namespace warpline
