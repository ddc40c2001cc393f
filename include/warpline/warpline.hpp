// The one header that a model needs.
#pragma once

#include "warpline/context.hpp"
#include "warpline/errors.hpp"
#include "warpline/simulation.hpp"
#include "warpline/topology.hpp"
