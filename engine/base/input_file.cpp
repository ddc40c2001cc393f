#include "warpline/input_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <iconv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "warpline/errors.hpp"

namespace warpline {
namespace {

constexpr std::size_t largest_read = std::size_t{1} << 30;

struct Contents {
  std::shared_ptr<const void> storage;
  std::string_view bytes;

  static Contents owning(std::string text) {
    auto kept = std::make_shared<const std::string>(std::move(text));
    return {kept, *kept};
  }
};

[[noreturn]] void refuse(const std::string& path, const std::string& cause) {
  throw InputError(fmt::format("cannot read {}: {}", path, cause));
}

// A large file is mapped; a small one, or a pipe, is read.
Contents load(const std::string& path) {
  const auto refuse_by_errno = [&] { refuse(path, std::generic_category().message(errno)); };
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) refuse_by_errno();
  const std::shared_ptr<void> closer(nullptr, [file](void*) { close(file); });
  struct stat status {};
  if (fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 1 << 20) {
    const auto size = static_cast<std::size_t>(status.st_size);
    void* pages = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file, 0);
    if (pages == MAP_FAILED) refuse_by_errno();
    return {std::shared_ptr<void>(pages, [size](void* at) { munmap(at, size); }), {static_cast<char*>(pages), size}};
  }
  std::string text;
  std::array<char, 16384> block;
  while (const ssize_t count = read(file, block.data(), block.size())) {
    if (count < 0 && errno != EINTR) refuse_by_errno();
    if (count > 0) text.append(block.data(), static_cast<std::size_t>(count));
    if (text.size() > largest_read) refuse(path, "a stream may be 1 GiB at most");
  }
  return Contents::owning(std::move(text));
}

// A file may hold several gzip members in a row, and ends with the size of the last.
std::string gunzipped(std::string_view bytes, const std::string& path) {
  constexpr std::size_t greatest_ratio = 1032;  // of deflate
  constexpr std::size_t block = std::size_t{1} << 18;
  std::size_t announced = 0;
  for (const char c : bytes.substr(bytes.size() - std::min<std::size_t>(bytes.size(), 4)))
    announced = announced >> 8 | std::size_t{static_cast<unsigned char>(c)} << 24;
  if (announced > greatest_ratio * bytes.size()) announced = 0;
  if (std::max(announced, bytes.size()) > largest_read)
    refuse(path, "it is cut short, or holds more than the limit of 1 GiB for gzip; unpack it first");

  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::string text;
  text.reserve(announced + block);
  while (true) {
    text.resize(text.size() + block);
    stream.next_out = reinterpret_cast<Bytef*>(text.data() + text.size() - block);
    stream.avail_out = block;
    const int status = inflate(&stream, Z_NO_FLUSH);
    text.resize(text.size() - stream.avail_out);
    if (text.size() > largest_read) refuse(path, "it holds more than the limit of 1 GiB for gzip; unpack it first");
    if (status == Z_STREAM_END && bytes.find_first_not_of('\0', bytes.size() - stream.avail_in) == bytes.npos)
      return text;
    if (status == Z_STREAM_END ? inflateReset(&stream) != Z_OK : status != Z_OK)
      refuse(path, status == Z_BUF_ERROR ? "its gzip data is cut short" : "its gzip data is damaged");
  }
}

/// By its byte-order mark, or else by where the zeros of its first character fall. Null for 8-bit text.
const char* wide_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 2 || (bytes[0] == 0) == (bytes[1] == 0)) return nullptr;
  return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

std::string to_utf8(std::string_view bytes, const char* encoding, const std::string& path) {
  std::string text(2 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    refuse(path, fmt::format("this system cannot decode {}", encoding));
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  if (in_left != 0)
    refuse(path, fmt::format("line {} is not valid {}", std::count(text.begin(), text.end(), '\n') + 1, encoding));
  return text;
}

}  // namespace

InputFile::InputFile(const std::string& path) {
  constexpr std::string_view mark = "\xEF\xBB\xBF";
  Contents contents = load(path);
  if (contents.bytes.starts_with("\x1F\x8B")) contents = Contents::owning(gunzipped(contents.bytes, path));
  if (const char* encoding = wide_encoding(contents.bytes))
    contents = Contents::owning(to_utf8(contents.bytes, encoding, path));
  while (contents.bytes.starts_with(mark)) contents.bytes.remove_prefix(mark.size());
  if (contents.bytes.ends_with('\x1A')) contents.bytes.remove_suffix(1);  // the end-of-file mark of DOS
  storage_ = std::move(contents.storage);
  text_ = contents.bytes;
}

std::optional<std::string_view> InputFile::read_line(InputCursor& cursor) const {
  if (cursor.offset >= text_.size()) return std::nullopt;
  const std::string_view rest = text_.substr(cursor.offset);
  const auto length = static_cast<std::size_t>(
      std::find_if(rest.begin(), rest.end(), [](char c) { return c == '\n' || c == '\r'; }) - rest.begin());
  const std::string_view end = rest.substr(length);
  cursor.offset += length + (end.starts_with("\r\r\n") ? 3 : end.starts_with("\r\n") ? 2 : 1);
  ++cursor.line;
  return rest.substr(0, length);
}

}  // namespace warpline
