// cub::BlockScan, in each of its algorithms.
#include <cub/block/block_scan.cuh>

#include "operators.cuh"
#include "tile.cuh"

constexpr auto RAKING = cub::BLOCK_SCAN_RAKING;
constexpr auto MEMOIZE = cub::BLOCK_SCAN_RAKING_MEMOIZE;
constexpr auto WARPS = cub::BLOCK_SCAN_WARP_SCANS;

template <typename T, cub::BlockScanAlgorithm Algorithm, typename Operator, int Items, int Width,
          int Height = 1, int Depth = 1>
__device__ void inclusive(const T* input, T* output) {
    using Scan = cub::BlockScan<T, Width, Algorithm, Height, Depth>;
    __shared__ typename Scan::TempStorage storage;
    T items[Items];
    load_items(input, items);
    Scan(storage).InclusiveScan(items, items, Operator{});
    store_items(output, items);
}

// Sums `Rounds` runs of items as one, carrying the total over and reusing the shared memory.
template <typename T, cub::BlockScanAlgorithm Algorithm, int Rounds, int Threads>
__device__ void exclusive_sum(const T* input, T* output) {
    using Scan = cub::BlockScan<T, Threads, Algorithm>;
    __shared__ typename Scan::TempStorage storage;
    T total = 0;
    auto carry = [&](T run) {
        const T before = total;
        total += run;
        return before;
    };
    for (int round = 0; round < Rounds; ++round) {
        const unsigned index = (blockIdx.x * Rounds + round) * Threads + threadIdx.x;
        T sum;
        Scan(storage).ExclusiveSum(input[index], sum, carry);
        output[index] = sum;
        __syncthreads();
    }
}

KERNEL(raking_sum_u32, uint32_t, uint32_t, inclusive<uint32_t, RAKING, Sum, 4, 128>)
KERNEL(raking_compose, uint64_t, uint64_t, inclusive<uint64_t, RAKING, Compose, 2, 75>)
KERNEL(memoize_sum_f64, double, double, inclusive<double, MEMOIZE, Sum, 3, 100>)
KERNEL(memoize_least_i16, int16_t, int16_t, inclusive<int16_t, MEMOIZE, Least, 1, 20>)
KERNEL(warps_sum_f32, float, float, inclusive<float, WARPS, Sum, 1, 1024>)
KERNEL(warps_compose, uint64_t, uint64_t, inclusive<uint64_t, WARPS, Compose, 2, 8, 4, 3>)
KERNEL(raking_exclusive_i32, int32_t, int32_t, exclusive_sum<int32_t, RAKING, 3, 70>)
KERNEL(memoize_exclusive_u8, uint8_t, uint8_t, exclusive_sum<uint8_t, MEMOIZE, 2, 256>)
KERNEL(warps_exclusive_u64, uint64_t, uint64_t, exclusive_sum<uint64_t, WARPS, 3, 96>)
