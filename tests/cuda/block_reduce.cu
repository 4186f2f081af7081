// cub::BlockReduce, in each of its deterministic algorithms. Thread 0 holds the result.
#include <cub/block/block_reduce.cuh>

#include "operators.cuh"
#include "tile.cuh"

constexpr auto RAKING = cub::BLOCK_REDUCE_RAKING;
constexpr auto COMMUTATIVE = cub::BLOCK_REDUCE_RAKING_COMMUTATIVE_ONLY;
constexpr auto WARPS = cub::BLOCK_REDUCE_WARP_REDUCTIONS;

template <typename T, cub::BlockReduceAlgorithm Algorithm, typename Operator, int Items, int Threads>
__device__ void whole(const T* input, T* output) {
    using Reduce = cub::BlockReduce<T, Threads, Algorithm>;
    __shared__ typename Reduce::TempStorage storage;
    T items[Items];
    load_items(input, items);
    const T result = Reduce(storage).Reduce(items, Operator{});
    if (threadIdx.x == 0) output[blockIdx.x] = result;
}

// Block b sums only its first 1 + 23 * b items.
template <typename T, cub::BlockReduceAlgorithm Algorithm, int Threads>
__device__ void leading(const T* input, T* output) {
    using Reduce = cub::BlockReduce<T, Threads, Algorithm>;
    __shared__ typename Reduce::TempStorage storage;
    const T result = Reduce(storage).Sum(input[thread_in_grid()], 1 + 23 * blockIdx.x);
    if (threadIdx.x == 0) output[blockIdx.x] = result;
}

KERNEL(raking_sum_f32, float, float, whole<float, RAKING, Sum, 4, 128>)
KERNEL(raking_compose, uint64_t, uint64_t, whole<uint64_t, RAKING, Compose, 2, 75>)
KERNEL(commutative_sum_u64, uint64_t, uint64_t, whole<uint64_t, COMMUTATIVE, Sum, 2, 256>)
KERNEL(commutative_least_f64, double, double, whole<double, COMMUTATIVE, Least, 1, 96>)
KERNEL(warps_sum_u32, uint32_t, uint32_t, whole<uint32_t, WARPS, Sum, 1, 1024>)
KERNEL(warps_least_i32, int32_t, int32_t, whole<int32_t, WARPS, Least, 3, 100>)
KERNEL(warps_greatest_i16, int16_t, int16_t, whole<int16_t, WARPS, Greatest, 2, 20>)
KERNEL(warps_compose, uint64_t, uint64_t, whole<uint64_t, WARPS, Compose, 1, 45>)
KERNEL(raking_leading_i32, int32_t, int32_t, leading<int32_t, RAKING, 100>)
KERNEL(commutative_leading_u32, uint32_t, uint32_t, leading<uint32_t, COMMUTATIVE, 128>)
KERNEL(warps_leading_f64, double, double, leading<double, WARPS, 100>)
