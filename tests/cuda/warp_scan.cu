// cub::WarpScan. It shuffles if the logical warp is a power of two, and else uses shared memory.
#include <cub/warp/warp_scan.cuh>

#include "operators.cuh"
#include "tile.cuh"

constexpr int MAX_LOGICAL_WARPS = 16;

template <typename T, int Lanes, typename Operator>
__device__ void inclusive(const T* input, T* output) {
    using Scan = cub::WarpScan<T, Lanes>;
    __shared__ typename Scan::TempStorage storage[MAX_LOGICAL_WARPS];
    const unsigned index = thread_in_grid();
    Scan(storage[threadIdx.x / Lanes]).InclusiveScan(input[index], output[index], Operator{});
}

template <typename T, int Lanes>
__device__ void exclusive_sum(const T* input, T* output) {
    using Scan = cub::WarpScan<T, Lanes>;
    __shared__ typename Scan::TempStorage storage[MAX_LOGICAL_WARPS];
    const unsigned index = thread_in_grid();
    Scan(storage[threadIdx.x / Lanes]).ExclusiveSum(input[index], output[index]);
}

KERNEL(sum_u32, uint32_t, uint32_t, inclusive<uint32_t, 32, Sum>)
KERNEL(sum_u64, uint64_t, uint64_t, inclusive<uint64_t, 32, Sum>)
KERNEL(sum_f32_by_8, float, float, inclusive<float, 8, Sum>)
KERNEL(sum_f64_by_16, double, double, inclusive<double, 16, Sum>)
KERNEL(sum_u32_by_21, uint32_t, uint32_t, inclusive<uint32_t, 21, Sum>)
KERNEL(greatest_i16, int16_t, int16_t, inclusive<int16_t, 32, Greatest>)
KERNEL(compose_by_4, uint64_t, uint64_t, inclusive<uint64_t, 4, Compose>)
KERNEL(compose_by_13, uint64_t, uint64_t, inclusive<uint64_t, 13, Compose>)
KERNEL(exclusive_i32, int32_t, int32_t, exclusive_sum<int32_t, 32>)
KERNEL(exclusive_f32_by_7, float, float, exclusive_sum<float, 7>)
