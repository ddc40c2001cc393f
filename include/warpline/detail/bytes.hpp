// Plain values to and from a string of bytes.
#pragma once

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

namespace warpline::detail {

using Bytes = std::string;

/// Of checkpoints. Version 1 wrote a trivially copyable value as its bytes even if it had a serializer, and kept no
/// hash table's buckets. Version 2 differs from the current one only in the manifest.
enum class Format : std::uint8_t { version_1 = 1, version_2 = 2, current = 3 };

/// Removes the first `size` bytes of `rest` and returns them.
inline std::string_view take_view(std::string_view& rest, std::size_t size) {
  if (size > rest.size()) throw std::length_error("serialized data ends early");
  const std::string_view taken(rest.data(), size);
  rest.remove_prefix(size);
  return taken;
}

inline void take_bytes(std::string_view& rest, void* data, std::size_t size) {
  if (size != 0) std::memcpy(data, take_view(rest, size).data(), size);
}

template <class T>
void put(Bytes& bytes, const T& value) {
  static_assert(std::is_trivially_copyable_v<T>);
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <class T>
T take(std::string_view& rest) {
  static_assert(std::is_trivially_copyable_v<T>);
  T value;
  take_bytes(rest, &value, sizeof value);
  return value;
}

inline void put_text(Bytes& bytes, std::string_view text) {
  put<std::uint64_t>(bytes, text.size());
  bytes.append(text);
}

inline std::string_view take_text(std::string_view& rest) { return take_view(rest, take<std::uint64_t>(rest)); }

}  // namespace warpline::detail
