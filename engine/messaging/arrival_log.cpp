#include "engine/messaging/arrival_log.hpp"

#include <algorithm>

#include "engine/base/assert.hpp"

namespace warpline::detail {

void ArrivalLog::cancel_from(Event* earliest, std::vector<Event*>& cancelled) {
  const Lp sender = earliest->key.sender;
  std::vector<Arrival>& bucket = bucket_of(sender);
  const auto found =
      std::find_if(bucket.rbegin(), bucket.rend(), [&](const Arrival& arrival) { return arrival.message == earliest; });
  WARPLINE_ASSERT(found != bucket.rend());
  const std::size_t before = cancelled.size();
  const auto take = [&](const Arrival& arrival) {
    if (arrival.sender == sender) cancelled.push_back(arrival.message);
    return arrival.sender == sender;
  };
  bucket.erase(std::remove_if(found.base() - 1, bucket.end(), take), bucket.end());
  size_ -= cancelled.size() - before;
  // They are handled from the back, and the earliest first makes one rollback of several.
  std::reverse(cancelled.begin() + static_cast<std::ptrdiff_t>(before), cancelled.end());
}

void ArrivalLog::purge() {
  std::size_t capacity = 0;
  for (std::vector<Arrival>& bucket : buckets_) {
    const std::size_t held = bucket.size();
    size_ -= std::erase_if(bucket, [&](const Arrival& arrival) { return arrival.send_time < worker_.gvt; });
    if (bucket.capacity() > 8 * (held + 1)) bucket.shrink_to_fit();
    capacity += bucket.capacity();
  }
  purge_at_ = 2 * size_ + tuning::arrival_log_buckets;
  worker_.account.recharge(charged_, capacity * sizeof(Arrival));
}

}  // namespace warpline::detail
