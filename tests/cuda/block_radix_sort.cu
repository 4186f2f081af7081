// cub::BlockRadixSort, with several digit widths and both of its scans.
#include <cub/block/block_radix_sort.cuh>

#include "tile.cuh"

constexpr auto RAKING = cub::BLOCK_SCAN_RAKING;
constexpr auto WARPS = cub::BLOCK_SCAN_WARP_SCANS;

template <typename Key, cub::BlockScanAlgorithm Scan, int DigitBits, int Items, int Threads>
__device__ void ascending(const Key* input, Key* output) {
    using Sort = cub::BlockRadixSort<Key, Threads, Items, cub::NullType, DigitBits, true, Scan>;
    __shared__ typename Sort::TempStorage storage;
    Key keys[Items];
    load_items(input, keys);
    Sort(storage).Sort(keys);
    store_items(output, keys);
}

template <typename Key, cub::BlockScanAlgorithm Scan, int DigitBits, int Items, int Threads>
__device__ void descending(const Key* input, Key* output) {
    using Sort = cub::BlockRadixSort<Key, Threads, Items, cub::NullType, DigitBits, false, Scan>;
    __shared__ typename Sort::TempStorage storage;
    Key keys[Items];
    load_items(input, keys);
    Sort(storage).SortDescendingBlockedToStriped(keys);
    for (int i = 0; i < Items; ++i) output[(blockIdx.x * Items + i) * Threads + threadIdx.x] = keys[i];
}

// Sorts by bits 3 to 8 alone, and gives where each key came from. Ties show that it is stable.
template <int Items, int Threads>
__device__ void order(const uint32_t* input, uint32_t* output) {
    using Sort = cub::BlockRadixSort<uint32_t, Threads, Items, uint32_t>;
    __shared__ typename Sort::TempStorage storage;
    uint32_t keys[Items], places[Items];
    load_items(input, keys);
    for (int i = 0; i < Items; ++i) places[i] = threadIdx.x * Items + i;
    Sort(storage).Sort(keys, places, 3, 9);
    store_items(output, places);
}

KERNEL(ascending_u32, uint32_t, uint32_t, ascending<uint32_t, WARPS, 4, 4, 128>)
KERNEL(ascending_f32, float, float, ascending<float, RAKING, 5, 3, 50>)
KERNEL(ascending_u8, uint8_t, uint8_t, ascending<uint8_t, WARPS, 3, 5, 20>)
KERNEL(ascending_u64, uint64_t, uint64_t, ascending<uint64_t, WARPS, 6, 2, 64>)
KERNEL(descending_i16, int16_t, int16_t, descending<int16_t, RAKING, 4, 3, 75>)
KERNEL(descending_f64, double, double, descending<double, WARPS, 4, 2, 96>)
KERNEL(stable_order, uint32_t, uint32_t, order<3, 100>)
