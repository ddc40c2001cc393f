#include "memory/group_table.hpp"

#include <utility>

namespace warpline::detail {

GroupTable::GroupTable(const Shape& shape, std::size_t stride)
    : stride_(stride), shift_(shape.shift), mask_((std::size_t{1} << shift_) - 1) {
  if (shape.holds_all) {
    all_ = pages_.emplace_back(shape.groups * (stride << shift_)).data();
  } else {
    groups_.resize(shape.groups);
  }
}

void GroupTable::hold(const std::function<bool(std::size_t group)>& is_wanted) {
  const std::size_t group_bytes = stride_ << shift_;
  std::vector<std::size_t> arriving;
  for (std::size_t index = 0; index < groups_.size(); ++index) {
    if (is_wanted(index)) {
      if (groups_[index] == nullptr) arriving.push_back(index);
    } else if (groups_[index] != nullptr) {
      clear_pages(group(index));
      vacant_.push_back(std::exchange(groups_[index], nullptr));
    }
  }
  if (arriving.size() > vacant_.size()) {
    const std::size_t more = arriving.size() - vacant_.size();
    std::byte* first = pages_.emplace_back(more * group_bytes).data();
    for (std::size_t index = more; index-- > 0;) vacant_.push_back(first + index * group_bytes);
  }
  for (const std::size_t index : arriving) {
    groups_[index] = vacant_.back();
    vacant_.pop_back();
  }
}

}  // namespace warpline::detail
