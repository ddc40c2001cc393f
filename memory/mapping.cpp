#include "memory/mapping.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <new>

namespace warpline::detail {

Mapping::Mapping(std::size_t size) : pages_(nullptr, Unmap{0}) {
  const bool huge = size >= huge_page;
  std::size_t reserved = std::max<std::size_t>(size, 1) + (huge ? huge_page : 0);
  void* address = mmap(nullptr, reserved, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (address == MAP_FAILED) throw std::bad_alloc();
  pages_ = {address, Unmap{reserved}};
  if (huge) {
    std::align(huge_page, size, address, reserved);
    madvise(address, size, MADV_HUGEPAGE);
  }
  data_ = static_cast<std::byte*>(address);
}

void Mapping::Unmap::operator()(void* address) const { munmap(address, size); }

void clear_pages(std::span<std::byte> part) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  void* first = part.data();
  std::size_t rest = part.size();
  const std::size_t whole = std::align(page, page, first, rest) != nullptr ? rest / page * page : 0;
  if (whole == 0 || madvise(first, whole, MADV_DONTNEED) != 0) return void(std::ranges::fill(part, std::byte{}));
  std::ranges::fill(part.first(part.size() - rest), std::byte{});
  std::ranges::fill(part.last(rest - whole), std::byte{});
}

}  // namespace warpline::detail
