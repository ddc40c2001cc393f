// Zeroed pages from the operating system, placed by whichever thread touches them first.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace warpline::detail {

class Mapping {
 public:
  static constexpr std::size_t huge_page = std::size_t{2} << 20;

  /// Asks for huge pages if it spans one. Throws std::bad_alloc.
  explicit Mapping(std::size_t size);

  std::byte* data() const { return data_; }

 private:
  struct Unmap {
    std::size_t size;
    void operator()(void* address) const;
  };

  std::unique_ptr<void, Unmap> pages_;
  std::byte* data_;
};

/// Asks for the pages that start in a part of a Mapping to move to a NUMA node. False if the system refuses.
bool move_pages_to(std::span<std::byte> part, unsigned node);

/// Zeroes a part of a Mapping, and gives its whole pages back to the system.
void clear_pages(std::span<std::byte> part);

}  // namespace warpline::detail
