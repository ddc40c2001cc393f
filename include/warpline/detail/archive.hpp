// The cereal archives that carry states and messages between ranks and into checkpoints.
#pragma once

#include <string_view>
#include <type_traits>

#include <cereal/cereal.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/deque.hpp>
#include <cereal/types/list.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/set.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/tuple.hpp>
#include <cereal/types/unordered_map.hpp>
#include <cereal/types/unordered_set.hpp>
#include <cereal/types/utility.hpp>
#include <cereal/types/variant.hpp>
#include <cereal/types/vector.hpp>

#include "warpline/detail/bytes.hpp"

namespace warpline::detail {

/// Appends to `bytes`; without them it only measures.
class ByteWriter : public cereal::OutputArchive<ByteWriter, cereal::AllowEmptyClassElision> {
 public:
  explicit ByteWriter(Bytes* bytes) : OutputArchive(this), bytes_(bytes) {}

  void put(const void* data, std::size_t size) {
    written_ += size;
    if (bytes_ != nullptr && size != 0) bytes_->append(static_cast<const char*>(data), size);
  }
  std::size_t written() const { return written_; }

 private:
  Bytes* bytes_;
  std::size_t written_ = 0;
};

/// Consumes the front of `rest`.
class ByteReader : public cereal::InputArchive<ByteReader, cereal::AllowEmptyClassElision> {
 public:
  explicit ByteReader(std::string_view& rest) : InputArchive(this), rest_(rest) {}
  void take(void* data, std::size_t size) { take_bytes(rest_, data, size); }

 private:
  std::string_view& rest_;
};

template <class T, std::enable_if_t<std::is_arithmetic_v<T>, int> = 0>
void save(ByteWriter& writer, const T& value) {
  writer.put(&value, sizeof value);
}
template <class T, std::enable_if_t<std::is_arithmetic_v<T>, int> = 0>
void load(ByteReader& reader, T& value) {
  reader.take(&value, sizeof value);
}
template <class T>
void save(ByteWriter& writer, const cereal::BinaryData<T>& data) {
  writer.put(data.data, data.size);
}
template <class T>
void load(ByteReader& reader, cereal::BinaryData<T>& data) {
  reader.take(data.data, data.size);
}

template <class Archive>
concept ByteArchive = std::is_same_v<Archive, ByteWriter> || std::is_same_v<Archive, ByteReader>;

template <ByteArchive Archive, class T>
void serialize(Archive& archive, cereal::NameValuePair<T>& pair) {
  archive(pair.value);
}
template <ByteArchive Archive, class T>
void serialize(Archive& archive, cereal::SizeTag<T>& tag) {
  archive(tag.size);
}

}  // namespace warpline::detail

CEREAL_SETUP_ARCHIVE_TRAITS(warpline::detail::ByteReader, warpline::detail::ByteWriter)

namespace warpline::detail {

/// Cereal claims any standard container, whatever is in it, so this looks inside.
template <class T>
struct Archivable : std::bool_constant<cereal::traits::is_output_serializable<T, ByteWriter>::value &&
                                       cereal::traits::is_input_serializable<T, ByteReader>::value> {};

template <class... Parts>
using AllArchivable = std::conjunction<Archivable<std::remove_const_t<Parts>>...>;

template <class T>
concept StandardContainer = requires {
  typename T::allocator_type;
  typename T::value_type;
}
&&!requires(T & value, ByteWriter& writer) { value.serialize(writer); };

template <StandardContainer T>
struct Archivable<T> : std::bool_constant<cereal::traits::is_output_serializable<T, ByteWriter>::value &&
                                          AllArchivable<typename T::value_type>::value> {};
template <class T, std::size_t N>
struct Archivable<std::array<T, N>> : AllArchivable<T> {};
template <class T>
struct Archivable<std::optional<T>> : AllArchivable<T> {};
template <class A, class B>
struct Archivable<std::pair<A, B>> : AllArchivable<A, B> {};
template <class... Parts>
struct Archivable<std::tuple<Parts...>> : AllArchivable<Parts...> {};
template <class... Parts>
struct Archivable<std::variant<Parts...>> : AllArchivable<Parts...> {};

/// Can be written to bytes and read back in another process.
template <class T>
concept Portable = std::is_trivially_copyable_v<T> || Archivable<T>::value;

/// Writes a Portable value as a part of another's serialization.
template <class Archive, class T>
void archive_portable(Archive& archive, T& value) {
  if constexpr (std::is_trivially_copyable_v<T>) {
    archive(cereal::binary_data(std::addressof(value), sizeof value));
  } else {
    archive(value);
  }
}

}  // namespace warpline::detail
