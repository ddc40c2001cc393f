// A coupled model with its hierarchy taken out: atomic models, and where each of their outputs goes.
#pragma once

#include "warpline/devs.hpp"

namespace warpline::devs::detail {

struct Flat {
  struct Route {
    std::uint32_t from_port;
    std::uint32_t target;
    std::uint32_t port;
  };
  struct Member {
    std::uint32_t id;
    const Behaviour* behaviour;
    Box initial;
    std::vector<Route> routes;
    bool is_on_border = false;  // some route leaves its partition
  };

  Flat(const Coupled& top, std::size_t partition_size);

  LpId partition_of(std::uint32_t atomic) const { return atomic / partition; }

  std::vector<Member> members;
  std::size_t partition;
  std::vector<bool> is_closed;  // by partition: no value comes from another
  Topology topology;

 private:
  struct Wiring;
  std::uint32_t gather(const Coupled& coupled, Wiring& wiring);
};

}  // namespace warpline::devs::detail
