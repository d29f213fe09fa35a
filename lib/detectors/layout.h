// Where the block interleaver puts each group, arranged for SIMD.
//
// With w = gcd(u, M), the active subcarriers fall into clusters of u/w, evenly spaced, and each
// group stays within one cluster, w positions to a subcarrier. All clusters look alike, so a lane
// takes a cluster and works through its M/w groups step by step.
#pragma once

#include <numeric>

#include "detectors/rows.h"

namespace gfdm_im::GFDM_IM_ISA {

constexpr int every_cluster = 2;  // in place of a parity

// Clusters first .. first + count, whose subcarriers are consecutive in every slot.
struct Strip {
    int first, count;
    std::vector<int> subcarriers;  // of the first cluster, by slot

    Ints used_lanes() const { return lane_numbers() < count; }
    Ints lanes_with(int parity) const {
        return used_lanes() & (((lane_numbers() + first) & 1) != 1 - parity);
    }
};

struct Layout {
    Layout(span<const int32_t> active, int subsymbols, int group_size)
        : shared(std::gcd(group_size, subsymbols)),
          slots(group_size / shared),
          steps(subsymbols / shared),
          clusters(active.size() / slots) {
        require(clusters > 0 && active.size() % slots == 0, "groups must divide the positions");
        for (int cluster = 0; cluster < clusters; ++cluster) {
            bool extends = cluster > 0 && strips.back().count < lanes;
            std::vector<int> subcarriers;
            for (int slot = 0; slot < slots; ++slot) {
                const int index = slot * clusters + cluster;
                subcarriers.push_back(active[index]);
                extends = extends && active[index] == active[index - 1] + 1;
            }
            if (extends)
                ++strips.back().count;
            else
                strips.push_back({cluster, 1, subcarriers});
        }
        for (int n = 0; n < group_size * steps; ++n) places_.push_back({n % slots, n / slots});
    }

    struct Place {
        int slot, subsymbol;
    };
    // Of element j of group `cluster + step * clusters`.
    Place place(int step, int j) const { return places_[j * steps + step]; }

    const int shared, slots, steps, clusters;
    std::vector<Strip> strips;

private:
    std::vector<Place> places_;
};

}  // namespace gfdm_im::GFDM_IM_ISA
