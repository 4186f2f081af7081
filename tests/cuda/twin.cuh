// What the twins of our kernels share: each block finds its task, and then that task's job.
#pragma once

struct Task {
    unsigned job, x, y, spare;
};

template <class T> __device__ T *row(T *start, unsigned pitch, unsigned y) {
    return (T *)((char *)start + (size_t)y * pitch);
}

__device__ inline float4 unpack(unsigned texel) {
    return make_float4(texel & 255, texel >> 8 & 255, texel >> 16 & 255, texel >> 24);
}

// For means of bytes, which need no clamping.
__device__ inline unsigned pack(float4 v) {
    return __float2uint_rn(v.x) | __float2uint_rn(v.y) << 8 | __float2uint_rn(v.z) << 16 |
           __float2uint_rn(v.w) << 24;
}
