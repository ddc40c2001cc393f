#include "models/cells/ma/tokens.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace warpline::cells::detail {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_in_number(char c) { return is_digit(c) || c == '.'; }
bool is_in_name(char c) { return is_digit(c) || (c >= 'a' && c <= 'z') || c == '_'; }

std::size_t token_size(std::string_view text) {
  const auto size_while = [&](auto belongs) {
    return static_cast<std::size_t>(std::find_if_not(text.begin() + 1, text.end(), belongs) - text.begin());
  };
  if (is_in_number(text[0])) return size_while(is_in_number);
  if (text[0] == '$' || text[0] == '~' || is_in_name(text[0])) return size_while(is_in_name);
  return text.size() > 1 && text[1] == '=' && std::string_view("!<>:").find(text[0]) != text.npos ? 2 : 1;
}

}  // namespace

Tokens::Tokens(const Words& words, const Place& section) {
  std::size_t count = 1;
  for (const Word& word : words) {
    for (std::string_view rest = word.text; !rest.empty(); rest.remove_prefix(token_size(rest))) ++count;
  }
  tokens_.reserve(count);
  for (const Word& word : words) {
    for (std::string_view rest = word.text; !rest.empty(); rest.remove_prefix(tokens_.back().text.size())) {
      tokens_.push_back({std::string(rest.substr(0, token_size(rest))), word.place});
    }
  }
  tokens_.push_back({"", words.empty() ? section : words.back().place});
}

bool Tokens::at_number(std::size_t ahead) const { return is_in_number(peek(ahead).text[0]); }

void Tokens::expect(std::string_view text) {
  if (!accept(text)) refuse(fmt::format("\"{}\"", text));
}

void Tokens::refuse(std::string_view expected) const {
  peek().place.refuse(fmt::format("syntax error: expected {}, not {}", expected,
                                  at("") ? "the end of the rules" : '"' + peek().text + '"'));
}

bool Tokens::has_ahead(std::string_view text) const {
  return std::any_of(tokens_.begin() + static_cast<std::ptrdiff_t>(std::min(next_, tokens_.size())), tokens_.end(),
                     [&](const Word& token) { return token.text == text; });
}

std::size_t Tokens::longest_tuple() const {
  std::size_t longest = 0;
  std::vector<std::size_t> open;
  for (const Word& token : tokens_) {
    if (token.text == "[" || token.text == "(") open.push_back(1);
    if (open.empty()) continue;
    if (token.text == ",") ++open.back();
    if (token.text == "]") longest = std::max(longest, open.back());
    if (token.text == "]" || token.text == ")") open.pop_back();
  }
  return longest;
}

std::vector<double> Tokens::compared_or_stored() const {
  const auto is_any = [](const Word& token, std::initializer_list<std::string_view> texts) {
    return std::find(texts.begin(), texts.end(), token.text) != texts.end();
  };
  const auto is_brace = [&](const Word& token) { return is_any(token, {"{", "}", ""}); };
  const auto is_comparison = [&](const Word& token) {
    return is_any(token, {"=", "!=", "<", "<=", ">", ">=", "statecount"});
  };
  std::vector<double> numbers;
  for (auto first = tokens_.begin(); first != tokens_.end();) {
    const auto end = std::find_if(first, tokens_.end(), is_brace);
    const bool compares = std::any_of(first, end, is_comparison);
    const bool is_braced = end->text == "}";
    for (auto token = first; token != end; ++token) {
      std::string_view text = token->text;
      const std::optional<double> number = is_in_number(text[0]) ? take_number(text) : std::nullopt;
      if (!number) continue;
      const bool is_negative = token - first >= 1 && token[-1].text == "-" &&
                               (token - first == 1 || is_any(token[-2], {":=", ",", "[", "("}));
      const bool is_operand = is_any(token[1], {"+", "-", "*", "/"}) ||
                              (token != first && !is_negative && is_any(token[-1], {"+", "-", "*", "/"}));
      if (compares || !is_braced || !is_operand) numbers.push_back(*number);
    }
    first = end + 1;
  }
  return numbers;
}

}  // namespace warpline::cells::detail
