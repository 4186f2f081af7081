// cub::BlockHistogram, by sorting and by atomics. A sample's bin is its value modulo `Bins`.
#include <cub/block/block_histogram.cuh>

#include "tile.cuh"

constexpr auto SORT = cub::BLOCK_HISTO_SORT;
constexpr auto ATOMIC = cub::BLOCK_HISTO_ATOMIC;

template <typename T, cub::BlockHistogramAlgorithm Algorithm, int Bins, int Items, int Threads>
__device__ void count_into(const T* input, uint32_t* counts) {
    using Histogram = cub::BlockHistogram<T, Threads, Items, Bins, Algorithm>;
    __shared__ typename Histogram::TempStorage storage;
    T samples[Items];
    load_items(input, samples);
    for (T& sample : samples) sample %= Bins;
    Histogram(storage).Histogram(samples, counts);
}

template <typename T, cub::BlockHistogramAlgorithm Algorithm, int Bins, int Items, int Threads>
__device__ void in_global(const T* input, uint32_t* output) {
    count_into<T, Algorithm, Bins, Items, Threads>(input, output + blockIdx.x * Bins);
}

template <typename T, cub::BlockHistogramAlgorithm Algorithm, int Bins, int Items, int Threads>
__device__ void in_shared(const T* input, uint32_t* output) {
    __shared__ uint32_t counts[Bins];
    count_into<T, Algorithm, Bins, Items, Threads>(input, counts);
    __syncthreads();
    for (int bin = threadIdx.x; bin < Bins; bin += Threads) output[blockIdx.x * Bins + bin] = counts[bin];
}

KERNEL(sort_shared_u8, uint8_t, uint32_t, in_shared<uint8_t, SORT, 256, 4, 128>)
KERNEL(sort_global_u32, uint32_t, uint32_t, in_global<uint32_t, SORT, 37, 3, 50>)
KERNEL(atomic_shared_u8, uint8_t, uint32_t, in_shared<uint8_t, ATOMIC, 256, 4, 100>)
KERNEL(atomic_shared_u32, uint32_t, uint32_t, in_shared<uint32_t, ATOMIC, 3, 7, 20>)
KERNEL(atomic_global_u32, uint32_t, uint32_t, in_global<uint32_t, ATOMIC, 37, 2, 256>)
