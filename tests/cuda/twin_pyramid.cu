// The algorithm of our pyramid kernel for RGBA8 as data: a 64x64 tile through six levels.
#include "twin.cuh"

struct Level {
    unsigned *texels;
    unsigned pitch, spare;
};

struct Job {
    Level levels[7];
    unsigned width, height, depth, spare;
};

__device__ float4 mean(float4 a, float4 b) {
    return make_float4((a.x + b.x) * 0.5f, (a.y + b.y) * 0.5f, (a.z + b.z) * 0.5f, (a.w + b.w) * 0.5f);
}

__device__ float4 mean_with_lane(float4 v, int mask) {
    return mean(v, make_float4(__shfl_xor_sync(~0u, v.x, mask), __shfl_xor_sync(~0u, v.y, mask),
                               __shfl_xor_sync(~0u, v.z, mask), __shfl_xor_sync(~0u, v.w, mask)));
}

__device__ void emit(const Job &job, unsigned level, unsigned x, unsigned y, float4 value) {
    if (level <= job.depth && x < job.width >> level && y < job.height >> level)
        row(job.levels[level].texels, job.levels[level].pitch, y)[x] = pack(value);
}

extern "C" __global__ void twin(const Job *__restrict__ jobs, const Task *__restrict__ tasks) {
    __shared__ float4 third[64];
    const Task task = tasks[blockIdx.x];
    const Job &job = jobs[task.job];
    const unsigned lane = threadIdx.x % 32, warp = threadIdx.x / 32;
    const unsigned column = warp % 2 * 8 + lane % 8, line = warp / 2 * 4 + lane / 8;
    const unsigned x = task.x * 64 + 4 * column, y = task.y * 64 + 4 * line;

    float4 value = {};
    if (x < job.width && y < job.height) {
        const Level source = job.levels[0], first = job.levels[1];
        float4 halves[2][2];
#pragma unroll
        for (int half = 0; half < 2; half++) {
            const uint4 a = __ldg((uint4 *)(row(source.texels, source.pitch, y + 2 * half) + x));
            const uint4 b = __ldg((uint4 *)(row(source.texels, source.pitch, y + 2 * half + 1) + x));
            halves[half][0] = mean(mean(unpack(a.x), unpack(b.x)), mean(unpack(a.y), unpack(b.y)));
            halves[half][1] = mean(mean(unpack(a.z), unpack(b.z)), mean(unpack(a.w), unpack(b.w)));
            *(uint2 *)(row(first.texels, first.pitch, y / 2 + half) + x / 2) =
                make_uint2(pack(halves[half][0]), pack(halves[half][1]));
        }
        value = mean(mean(halves[0][0], halves[1][0]), mean(halves[0][1], halves[1][1]));
        emit(job, 2, x / 4, y / 4, value);
    }
    value = mean_with_lane(mean_with_lane(value, 8), 1);
    if ((column | line) % 2 == 0) third[line / 2 * 8 + column / 2] = value;
    __syncthreads();
    if (warp > 0) return;

    const unsigned across = lane % 8, down = lane / 8 * 2, u = 8 * task.x + across, v = 8 * task.y + down;
    const float4 upper = third[8 * down + across], lower = third[8 * down + 8 + across];
    emit(job, 3, u, v, upper);
    emit(job, 3, u, v + 1, lower);
    value = mean_with_lane(mean(upper, lower), 1);
    if (across % 2 == 0) emit(job, 4, u / 2, v / 2, value);
    value = mean_with_lane(mean_with_lane(value, 8), 2);
    if ((across | down) % 4 == 0) emit(job, 5, u / 4, v / 4, value);
    value = mean_with_lane(mean_with_lane(value, 16), 4);
    if (lane == 0) emit(job, 6, task.x, task.y, value);
}
