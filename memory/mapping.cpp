#include "memory/mapping.hpp"

#include <linux/mempolicy.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <new>
#include <vector>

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

// Unlike mbind, this leaves no policy behind, which would split the mapping at each group.
bool move_pages_to(std::span<std::byte> part, unsigned node) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  std::vector<void*> pages;
  for (std::size_t at = -reinterpret_cast<std::uintptr_t>(part.data()) % page; at < part.size(); at += page)
    pages.push_back(&part[at]);
  const std::vector<int> nodes(pages.size(), static_cast<int>(node));
  std::vector<int> outcomes(pages.size());
  return syscall(SYS_move_pages, 0, pages.size(), pages.data(), nodes.data(), outcomes.data(), MPOL_MF_MOVE) == 0;
}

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
