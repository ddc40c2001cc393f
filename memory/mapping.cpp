#include "memory/mapping.hpp"

#include <sys/mman.h>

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

}  // namespace warpline::detail
