// A bilinear enlargement of RGB8, with a mistake that docs/judging.md finds.
extern "C" __global__ void enlarge(const unsigned char* source, int source_width, int source_height,
                                   unsigned char* output, int width, int height) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x, y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= width || y >= height) return;

    const float u = (x + 0.5f) * source_width / width;
    const float v = (y + 0.5f) * source_height / height;
    const int left = floorf(u), top = floorf(v);
    const float across = u - left, down = v - top;

    for (int channel = 0; channel < 3; ++channel) {
        auto texel = [&](int column, int row) -> float {
            column = min(max(column, 0), source_width - 1), row = min(max(row, 0), source_height - 1);
            return source[3 * (row * source_width + column) + channel];
        };
        auto along = [&](int row) { return (1 - across) * texel(left, row) + across * texel(left + 1, row); };
        output[3 * (y * width + x) + channel] = __float2uint_rn((1 - down) * along(top) + down * along(top + 1));
    }
}
