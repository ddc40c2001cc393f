// Where the members of a trivially copyable type lie, as far as that can be told without the compiler's help.
#pragma once

#include <bit>
#include <cstdint>

#include "warpline/detail/event.hpp"
#include "warpline/detail/type_parts.hpp"

namespace warpline::detail {

struct Field {
  enum class Kind : std::uint8_t {
    integer,
    real,
    pointer,
    dense,   // a class that cannot be looked into, with no padding
    opaque,  // one that may have some
  };

  std::uint64_t offset;
  std::uint64_t size;
  Kind kind;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(offset, size, kind);
  }
};

namespace parts {

template <class T>
void add_fields(std::vector<Field>& fields, std::size_t offset);

/// Stands for each member of an aggregate in turn, and puts it at the next offset that suits it.
struct Surveyor {
  std::vector<Field>* fields;
  std::size_t* end;

  template <class T>
  operator T() const {  // NOLINT(google-explicit-constructor)
    *end = round_up(*end, alignof(T));
    add_fields<T>(*fields, std::exchange(*end, *end + sizeof(T)));
    return std::bit_cast<T>(std::array<char, sizeof(T)>{});
  }
};

/// False if the members do not add up to the whole, as with bit-fields.
template <class T, std::size_t... index>
bool add_members(std::vector<Field>& fields, std::size_t offset, std::index_sequence<index...> /*members*/) {
  if constexpr (sizeof...(index) != 0 && requires { T{(void(index), Surveyor{})...}; }) {
    const std::size_t before = fields.size();
    std::size_t end = offset;
    [[maybe_unused]] const T surveyed{(void(index), Surveyor{&fields, &end})...};
    if (round_up(end - offset, alignof(T)) == sizeof(T)) return true;
    fields.resize(before);
  }
  return false;
}

template <class T>
inline constexpr bool is_array = false;
template <class T, std::size_t size>
inline constexpr bool is_array<std::array<T, size>> = true;

template <class T>
void add_fields(std::vector<Field>& fields, std::size_t offset) {
  using Kind = Field::Kind;
  constexpr std::size_t largest_surveyed = 4096;
  if constexpr (std::is_scalar_v<T>) {
    const Kind kind = std::is_floating_point_v<T> ? Kind::real : std::is_pointer_v<T> ? Kind::pointer : Kind::integer;
    fields.push_back({offset, sizeof(T), kind});
  } else if constexpr (is_array<T> && sizeof(T) <= largest_surveyed) {
    using Element = typename T::value_type;
    for (std::size_t index = 0; index < std::tuple_size_v<T>; ++index)
      add_fields<Element>(fields, offset + index * sizeof(Element));
  } else if constexpr (!std::is_empty_v<T>) {
    if constexpr (std::is_aggregate_v<T> && std::is_class_v<T> && std::is_move_assignable_v<T> &&
                  sizeof(T) <= largest_surveyed) {
      if (add_members<T>(fields, offset, std::make_index_sequence<count_members<T>(std::index_sequence<>())>())) return;
    }
    fields.push_back({offset, sizeof(T), std::has_unique_object_representations_v<T> ? Kind::dense : Kind::opaque});
  }
}

}  // namespace parts

/// In the order of their offsets. An `alignas` on a member can mislead it, so no result may depend on it.
template <class T>
std::vector<Field> fields_of() {
  std::vector<Field> fields;
  parts::add_fields<T>(fields, 0);
  return fields;
}

}  // namespace warpline::detail
