// The tokens of the rule language.
#pragma once

#include "models/cells/ma/source.hpp"

namespace warpline::cells::detail {

/// A token is a number, a name, a name after $ or ~, or an operator. After the last comes the empty one.
class Tokens {
 public:
  Tokens(const Words& words, const Place& section);

  const Word& peek(std::size_t ahead = 0) const { return tokens_[std::min(next_ + ahead, tokens_.size() - 1)]; }
  bool at(std::string_view text, std::size_t ahead = 0) const { return peek(ahead).text == text; }
  bool at_number(std::size_t ahead = 0) const;
  const Word& take() { return tokens_[std::min(next_++, tokens_.size() - 1)]; }
  bool accept(std::string_view text) { return at(text) && ++next_ != 0; }
  void expect(std::string_view text);
  [[noreturn]] void refuse(std::string_view expected) const;

  bool has_ahead(std::string_view text) const;
  /// The most elements in any tuple.
  std::size_t longest_tuple() const;
  /// All the numbers but those that only take part in the arithmetic of a result.
  std::vector<double> compared_or_stored() const;

 private:
  Words tokens_;
  std::size_t next_ = 0;
};

}  // namespace warpline::cells::detail
