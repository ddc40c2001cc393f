// The parts that the pages of a run and of an experiment share.
#pragma once

#include <string>
#include <vector>

#include "warpline/statistics.hpp"

namespace warpline::detail {

using Row = std::vector<std::string>;

/// Up to and with the heading.
std::string page_start(std::string_view model);
/// Empty if there are no rows. A long one is cut short.
std::string table(std::string_view title, const Row& heading, const std::vector<Row>& rows);
std::string how_to_repeat(const Statistics& run, std::string_view title);

}  // namespace warpline::detail
