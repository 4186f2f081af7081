// Three to six levels of an RGBA8 pyramid in one pass: a 64x64 tile to a block, with f32 carried
// down. The source's sizes are multiples of 2^depth.
#include "twin_common.cuh"

struct alignas(16) Pass {
    Surface source, outputs[6];
    Surface carry;  // The last level unrounded, if its address is not null.
    unsigned width, height, depth;
};

__device__ float4 mean(float4 a, float4 b) {
    return make_float4((a.x + b.x) * 0.5f, (a.y + b.y) * 0.5f, (a.z + b.z) * 0.5f,
                       (a.w + b.w) * 0.5f);
}

__device__ float4 mean_with_lane(float4 own, int mask) {
    auto other = [=](float value) { return __shfl_xor_sync(ALL_LANES, value, mask); };
    return mean(own, make_float4(other(own.x), other(own.y), other(own.z), other(own.w)));
}

__device__ float4 mean_of_square(unsigned a, unsigned b, unsigned below_a, unsigned below_b) {
    return mean(mean(decode(a), decode(below_a)), mean(decode(b), decode(below_b)));
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    pyramid(const Pass* __restrict__ passes, const Task* __restrict__ tasks) {
    __shared__ float4 third_level[8][8];
    const Task task = tasks[blockIdx.x];
    const Pass& pass = passes[task.job];
    const unsigned width = pass.width, height = pass.height;

    // A thread has 4x4 texels, a warp 8x4 threads, and the block 2x4 warps.
    const unsigned lane = threadIdx.x % 32, warp = threadIdx.x / 32;
    unsigned column = warp % 2 * 8 + lane % 8, row = warp / 2 * 4 + lane / 8;
    unsigned x = task.x * 64 + 4 * column, y = task.y * 64 + 4 * row;
    float4 value = {};
    if (x < width && y < height) {
        const Surface source = pass.source, first = pass.outputs[0], second = pass.outputs[1];
        float4 left[2], right[2];
#pragma unroll
        for (unsigned half = 0; half < 2; half++) {
            uint4 above = __ldg(source.at<uint4>(x / 4, y + 2 * half));
            uint4 below = __ldg(source.at<uint4>(x / 4, y + 2 * half + 1));
            left[half] = mean_of_square(above.x, above.y, below.x, below.y);
            right[half] = mean_of_square(above.z, above.w, below.z, below.w);
            *first.at<uint2>(x / 4, y / 2 + half) = {encode(left[half]), encode(right[half])};
        }
        value = mean(mean(left[0], left[1]), mean(right[0], right[1]));
        *second.at<unsigned>(x / 4, y / 4) = encode(value);
    }
    value = mean_with_lane(mean_with_lane(value, 8), 1);
    if ((column | row) % 2 == 0) third_level[row / 2][column / 2] = value;
    __syncthreads();
    if (warp != 0) return;

    const unsigned depth = pass.depth;
    auto emit = [&](unsigned level, unsigned x, unsigned y, float4 texel) {
        if (level > depth || x >= width >> level || y >= height >> level) return;
        *pass.outputs[level - 1].at<unsigned>(x, y) = encode(texel);
        if (level == depth && pass.carry.address) *pass.carry.at<float4>(x, y) = texel;
    };
    column = lane % 8, row = lane / 8 * 2;
    x = task.x * 8 + column, y = task.y * 8 + row;
    const float4 upper = third_level[row][column], lower = third_level[row + 1][column];
    emit(3, x, y, upper);
    emit(3, x, y + 1, lower);
    value = mean_with_lane(mean(upper, lower), 1);
    if (column % 2 == 0) emit(4, x / 2, y / 2, value);
    value = mean_with_lane(mean_with_lane(value, 8), 2);
    if ((column | row) % 4 == 0) emit(5, x / 4, y / 4, value);
    value = mean_with_lane(mean_with_lane(value, 16), 4);
    if (lane == 0) emit(6, task.x, task.y, value);
}
