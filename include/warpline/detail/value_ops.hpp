// A State or Message type as the compiled kernel sees it.
#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>

#include "warpline/detail/containers.hpp"
#include "warpline/detail/plain_layout.hpp"

namespace warpline::detail {

/// A function is null where the type lacks the ability.
struct ValueOps {
  std::size_t size = 0;
  std::size_t alignment = 1;
  bool trivial = false;
  bool is_archived = false;  // write and read go through cereal
  bool has_shallow_copies = false;
  void (*construct)(void* at) = nullptr;
  void (*copy)(void* at, const void* from) = nullptr;    // constructs
  void (*assign)(void* to, const void* from) = nullptr;  // reuses the buffers that `to` has
  void (*destroy)(void* value) = nullptr;                // null also where there is nothing to do
  bool (*equal)(const void* a, const void* b) = nullptr;
  /// Bytes that tell values apart, and are the same in every release: those of a trivial type with its padding cleared,
  /// or else format version 1. Null where the compiler cannot clear padding.
  void (*image)(const void* value, Bytes& bytes) = nullptr;
  std::vector<Field> (*fields)() = nullptr;  // of a trivial type
  /// `meter` only measures. It is passed in because making one costs more than weighing a small value.
  std::size_t (*heap_bytes)(const void* value, ByteWriter& meter) = nullptr;
  /// Returns the number of bytes; with null `bytes` it only measures.
  std::size_t (*write)(const void* value, Bytes* bytes) = nullptr;
  void (*read)(void* at, std::string_view& rest, Format format) = nullptr;  // constructs

  /// The image, or else a good guess at it, which may serve to find a difference but not to rule one out. Empty if
  /// there is neither.
  Bytes likely_image(const void* value) const {
    Bytes bytes;
    if (image != nullptr) image(value, bytes);
    if (image != nullptr || fields == nullptr) return bytes;
    bytes.resize(size);
    for (const Field& field : fields()) {
      if (field.kind == Field::Kind::opaque) return {};
      std::memcpy(&bytes[field.offset], static_cast<const char*>(value) + field.offset, field.size);
    }
    return bytes;
  }
  Bytes write_to_bytes(const void* value) const {
    Bytes bytes;
    write(value, &bytes);
    return bytes;
  }
};

template <class T>
void describe_plain_bytes(ValueOps& ops) {
  ops.write = [](const void* value, Bytes* bytes) {
    if constexpr (may_hold_address<T>()) note_plain_bytes(value, sizeof(T));
    if (bytes != nullptr) bytes->append(static_cast<const char*>(value), sizeof(T));
    return sizeof(T);
  };
  ops.read = [](void* at, std::string_view& rest, Format) { take_bytes(rest, at, sizeof(T)); };
  ops.fields = fields_of<T>;
#if __has_builtin(__builtin_clear_padding)
  // The builtin unrolls over nested arrays, which is slow to compile for a huge type.
  if constexpr (sizeof(T) <= 65536 && std::is_copy_constructible_v<T> && !std::has_unique_object_representations_v<T>) {
    ops.image = [](const void* value, Bytes& bytes) {
      T copy = *static_cast<const T*>(value);
      __builtin_clear_padding(&copy);
      bytes.append(reinterpret_cast<const char*>(&copy), sizeof(T));
    };
  }
#endif
  if constexpr (std::has_unique_object_representations_v<T>) {
    ops.image = [](const void* value, Bytes& bytes) { bytes.append(static_cast<const char*>(value), sizeof(T)); };
  }
}

template <class T>
void describe_archived_bytes(ValueOps& ops) {
  ops.is_archived = true;
  ops.write = [](const void* value, Bytes* bytes) {
    ByteWriter writer(bytes);
    writer(*static_cast<const T*>(value));
    return writer.written();
  };
  if constexpr (!std::is_trivially_copyable_v<T>) {
    ops.heap_bytes = [](const void* value, ByteWriter& meter) {
      const std::size_t before = meter.written();
      meter(*static_cast<const T*>(value));
      return meter.written() - before;
    };
    ops.image = [](const void* value, Bytes& bytes) {
      ByteWriter writer(&bytes, Format::version_1);
      writer(*static_cast<const T*>(value));
    };
  }
  ops.read = [](void* at, std::string_view& rest, Format format) {
    if (std::is_trivially_copyable_v<T> && format == Format::version_1) return take_bytes(rest, at, sizeof(T));
    ByteReader reader(rest, format);
    T* value = new (at) T();
    try {
      reader(*value);
    } catch (...) {
      std::destroy_at(value);
      throw;
    }
  };
}

template <class T>
ValueOps describe_value() {
  static_assert(alignof(T) <= 64, "a State or Message may be aligned to 64 bytes at most");
  ValueOps ops{sizeof(T), alignof(T), std::is_trivially_copyable_v<T>};
  if constexpr (std::is_default_constructible_v<T>) ops.construct = [](void* at) { new (at) T(); };
  ops.has_shallow_copies = has_shallow_copies<T>();
  if constexpr (is_copyable<T>()) {
    ops.copy = [](void* at, const void* from) { new (at) T(*static_cast<const T*>(from)); };
  }
  if constexpr (is_safely_assignable<T>()) {
    ops.assign = [](void* to, const void* from) { *static_cast<T*>(to) = *static_cast<const T*>(from); };
  }
  if constexpr (!std::is_trivially_destructible_v<T>) {
    ops.destroy = [](void* value) { std::destroy_at(static_cast<T*>(value)); };
  }
  // Only a member is trusted: the standard containers declare == even where it cannot compile.
  if constexpr (requires(const T& value) { value.operator==(value); }) {
    ops.equal = [](const void* a, const void* b) -> bool {
      return *static_cast<const T*>(a) == *static_cast<const T*>(b);
    };
  }
  if constexpr (std::is_trivially_copyable_v<T>) describe_plain_bytes<T>(ops);
  if constexpr (Archived<T>) describe_archived_bytes<T>(ops);
  if constexpr (!std::is_trivially_copyable_v<T> && requires(const T& value) { value.heap_bytes(); }) {
    ops.heap_bytes = [](const void* value, ByteWriter&) -> std::size_t {
      return static_cast<const T*>(value)->heap_bytes();
    };
  }
  return ops;
}

}  // namespace warpline::detail
