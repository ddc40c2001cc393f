#include "engine/base/build_id.hpp"

#include <link.h>

#include <algorithm>
#include <span>

#include "engine/base/checksum.hpp"
#include "warpline/detail/bytes.hpp"

namespace warpline::detail {
namespace {

std::string_view build_id_in(std::string_view notes) {
  const auto take_padded = [&](std::size_t size) {
    const std::string_view taken = notes.substr(0, size);
    notes.remove_prefix(std::min((size + 3) / 4 * 4, notes.size()));
    return taken;
  };
  while (notes.size() >= sizeof(ElfW(Nhdr))) {
    const auto heading = take<ElfW(Nhdr)>(notes);
    const std::string_view owner = take_padded(heading.n_namesz);
    const std::string_view contents = take_padded(heading.n_descsz);
    if (heading.n_type == NT_GNU_BUILD_ID && owner.starts_with("GNU")) return contents;
  }
  return {};
}

struct Search {
  const char* code;
  std::string_view identity;
};

int search_object(dl_phdr_info* object, std::size_t /*size*/, void* untyped) {
  Search& search = *static_cast<Search*>(untyped);
  std::string_view id;
  for (const ElfW(Phdr) & segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    const std::string_view bytes(reinterpret_cast<const char*>(object->dlpi_addr + segment.p_vaddr), segment.p_memsz);
    if (segment.p_type == PT_NOTE && id.empty()) id = build_id_in(bytes);
    if (segment.p_type == PT_LOAD && search.code >= bytes.begin() && search.code < bytes.end()) search.identity = bytes;
  }
  if (search.identity.empty()) return 0;
  if (!id.empty()) search.identity = id;
  return 1;
}

}  // namespace

std::uint64_t build_id_of(const void* code) {
  Search search{static_cast<const char*>(code), {}};
  dl_iterate_phdr(search_object, &search);
  return checksum(search.identity);
}

}  // namespace warpline::detail
