// Questions about a type that the standard traits get wrong, answered by looking inside standard types and aggregates.
#pragma once

#include <array>
#include <deque>
#include <forward_list>
#include <list>
#include <map>
#include <optional>
#include <queue>
#include <set>
#include <stack>
#include <string>
#include <tuple>
#include <type_traits>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <variant>
#include <vector>

namespace warpline::detail {
namespace parts {

/// A Rule's `of<T>` answers for T as a whole, or is empty to look at its parts. `if_opaque` is the answer where they
/// cannot be seen.
template <class Rule, class T, int depth = 0>
constexpr bool holds();

inline constexpr int deepest = 6;  // a type may hold a vector of itself
inline constexpr std::size_t most_members = 48;

struct Always {
  template <class T>
  static constexpr std::optional<bool> of = true;
};

/// Stands for any member of an aggregate in a braced list. Whether the conversion may throw carries the answer.
template <class Rule, int depth = 0>
struct Member {
  template <class T>
  operator T() const noexcept(holds<Rule, T, depth>());  // NOLINT(google-explicit-constructor)
};

/// 0 if there are too many, or one that Member cannot stand for.
template <class T, std::size_t... index>
constexpr std::size_t count_members(std::index_sequence<index...> /*members*/) {
  using Any = Member<Always>;
  if constexpr (sizeof...(index) > most_members) {
    return 0;
  } else if constexpr (requires { T{(void(index), Any{})..., Any{}}; }) {
    return count_members<T>(std::make_index_sequence<sizeof...(index) + 1>());
  } else {
    return requires { T{(void(index), Any{})..., {}}; }
    ? 0 : sizeof...(index);
  }
}

template <class T, class Each, std::size_t... index>
constexpr bool builds_without_throwing(std::index_sequence<index...> /*members*/) {
  return requires { requires noexcept(T{(void(index), Each{})...}); };
}

template <class Rule, class T, int depth>
constexpr bool holds_for_members() {
  constexpr std::make_index_sequence<count_members<T>(std::index_sequence<>())> members;
  if constexpr (members.size() == 0 || !builds_without_throwing<T, Member<Always>>(members)) {
    return Rule::if_opaque;
  } else {
    return builds_without_throwing<T, Member<Rule, depth>>(members);
  }
}

template <class T>
struct Arguments {};
template <class T, std::size_t size>
struct Arguments<std::array<T, size>> : std::type_identity<std::tuple<T>> {};

template <template <class...> class A, template <class...> class B>
inline constexpr bool is_same_template = false;
template <template <class...> class A>
inline constexpr bool is_same_template<A, A> = true;
template <template <class...> class A, template <class...> class... Any>
inline constexpr bool is_one_of = (is_same_template<A, Any> || ...);

/// The arguments of these are elements, allocators and function objects.
template <template <class...> class Holder, class... T>
requires is_one_of<Holder, std::optional, std::pair, std::tuple, std::variant, std::basic_string, std::vector,
                   std::deque, std::list, std::forward_list, std::set, std::multiset, std::map, std::multimap,
                   std::unordered_set, std::unordered_multiset, std::unordered_map, std::unordered_multimap, std::queue,
                   std::stack, std::priority_queue>
struct Arguments<Holder<T...>> : std::type_identity<std::tuple<T...>> {
};

template <class Rule, int depth, class... T>
constexpr bool holds_for_each(std::tuple<T...>* /*arguments*/) {
  return (((std::is_empty_v<T> && std::is_copy_assignable_v<T>) || holds<Rule, T, depth>()) && ...);
}

template <class Rule, class T, int depth>
constexpr bool holds() {
  if constexpr (Rule::template of<T>.has_value()) {
    return *Rule::template of<T>;
  } else if constexpr (depth <= deepest && requires { typename Arguments<T>::type; }) {
    return holds_for_each<Rule, depth + 1>(static_cast<typename Arguments<T>::type*>(nullptr));
  } else if constexpr (depth <= deepest && std::is_aggregate_v<T> && std::is_class_v<T> &&
                       std::is_move_assignable_v<T>) {
    return holds_for_members<Rule, T, depth + 1>();
  } else {
    return Rule::if_opaque;
  }
}

constexpr std::optional<bool> decide(bool no, bool yes) { return no || yes ? std::optional(!no) : std::nullopt; }

struct Assignable {
  template <class T>
  static constexpr std::optional<bool> of = decide(!std::is_copy_assignable_v<T> || !std::is_copy_constructible_v<T>,
                                                   std::is_trivially_copyable_v<T>);
  static constexpr bool if_opaque = false;
};

struct Copyable {
  template <class T>
  static constexpr std::optional<bool> of = decide(!std::is_copy_constructible_v<T>, std::is_trivially_copyable_v<T>);
  static constexpr bool if_opaque = true;
};

struct FreeOfAddresses {
  template <class T>
  static constexpr std::optional<bool> of = decide(std::is_pointer_v<T>, std::is_scalar_v<T> || std::is_empty_v<T>);
  static constexpr bool if_opaque = false;
};

template <class T>
concept SharesMutably = std::is_copy_constructible_v<T> &&
    ((std::is_pointer_v<T> && std::is_object_v<std::remove_pointer_t<T>> &&
      !std::is_const_v<std::remove_pointer_t<T>>) ||
     requires { requires !std::is_const_v<typename T::element_type>; });

struct SharesNothing {
  template <class T>
  static constexpr std::optional<bool> of = decide(SharesMutably<T>, std::is_scalar_v<T>);
  static constexpr bool if_opaque = true;
};

/// A class can vouch for itself by naming itself as its `Copyable`.
struct SurelyCopyable {
  template <class T>
  static constexpr std::optional<bool> of = decide(
      !std::is_copy_constructible_v<T>,
      std::is_nothrow_copy_constructible_v<T> || requires { requires std::is_same_v<typename T::Copyable, T>; });
  static constexpr bool if_opaque = false;
};

}  // namespace parts

/// A standard container claims to be assignable whatever it holds, and a class with a copy constructor of its own may
/// have a default assignment that is shallow. So this is true only where assigning is known to make a real copy.
template <class T>
constexpr bool is_safely_assignable() {
  return parts::holds<parts::Assignable, T>();
}

/// False also for a vector of unique_ptr, and for a struct that holds one.
template <class T>
constexpr bool is_copyable() {
  return parts::holds<parts::Copyable, T>();
}

/// For a trivially copyable type.
template <class T>
constexpr bool may_hold_address() {
  return !parts::holds<parts::FreeOfAddresses, T>();
}

/// Whether a copy is known to point to the same changeable objects as its original.
template <class T>
constexpr bool has_shallow_copies() {
  return !parts::holds<parts::SharesNothing, T>();
}

/// Copying a class with private parts may fail to compile whatever the traits say. So this is true only where a copy is
/// known to compile, and to share nothing that can be changed.
template <class T>
constexpr bool is_surely_copyable() {
  return parts::holds<parts::SurelyCopyable, T>() && !has_shallow_copies<T>();
}

}  // namespace warpline::detail
