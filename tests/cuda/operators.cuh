// Associative operators for the scans and reductions.
#pragma once

#include <cstdint>
#include <cuda/functional>
#include <cuda/std/functional>

// CUB recognises these, and gives some of them instructions of their own.
using Sum = cuda::std::plus<>;
using Least = cuda::minimum<>;
using Greatest = cuda::maximum<>;

// Composes maps x -> scale * x + offset modulo 2^32, each packed as scale << 32 | offset.
// It does not commute, so operands taken in the wrong order change the result.
struct Compose {
    __device__ uint64_t operator()(uint64_t first, uint64_t second) const {
        const uint32_t outer = second >> 32;
        const uint32_t scale = outer * uint32_t(first >> 32);
        const uint32_t offset = outer * uint32_t(first) + uint32_t(second);
        return uint64_t(scale) << 32 | offset;
    }
};
