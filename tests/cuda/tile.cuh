// Each block works on its own tile of the input, and each thread on consecutive items of it.
#pragma once

#include <cstdint>

// Defines a kernel with an unmangled name, which passes its buffers to a device function.
#define KERNEL(name, In, Out, ...)                                 \
    extern "C" __global__ void name(const In* input, Out* output) { \
        __VA_ARGS__(input, output);                                \
    }

__device__ inline unsigned thread_in_block() {
    return threadIdx.x + blockDim.x * (threadIdx.y + blockDim.y * threadIdx.z);
}

__device__ inline unsigned thread_in_grid() {
    return blockIdx.x * blockDim.x * blockDim.y * blockDim.z + thread_in_block();
}

template <typename T, int Items>
__device__ void load_items(const T* input, T (&items)[Items]) {
    for (int i = 0; i < Items; ++i) items[i] = input[thread_in_grid() * Items + i];
}

template <typename T, int Items>
__device__ void store_items(T* output, const T (&items)[Items]) {
    for (int i = 0; i < Items; ++i) output[thread_in_grid() * Items + i] = items[i];
}
