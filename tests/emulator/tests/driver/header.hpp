// Whether a function of the emulator, spelled in C++ types, can stand in for one of cuda.h.

// Also declares the older versions of calls, under their own names.
#define __CUDA_API_VERSION_INTERNAL
#include <cuda.h>

#include <cstddef>
#include <cstdint>
#include <type_traits>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using i32 = int32_t;
using f32 = float;
using usize = size_t;
using c_char = char;
using c_void = void;
using Status = CUresult;
using Copy2d = CUDA_MEMCPY2D;
using ArrayDescriptor = CUDA_ARRAY3D_DESCRIPTOR;
using ResourceDescriptor = CUDA_RESOURCE_DESC;
using TextureDescriptor = CUDA_TEXTURE_DESC;
using ViewDescriptor = CUDA_RESOURCE_VIEW_DESC;
struct Handle;

template <class Ours, class Theirs> constexpr bool fits() {
    using namespace std;
    if constexpr (is_same_v<Ours, Theirs>) {
        return true;
    } else if constexpr (is_same_v<Ours, Handle>) {
        return is_pointer_v<Theirs> && is_class_v<remove_pointer_t<Theirs>>;
    } else if constexpr (is_pointer_v<Ours> && is_pointer_v<Theirs>) {
        return is_const_v<remove_pointer_t<Ours>> == is_const_v<remove_pointer_t<Theirs>> &&
               fits<remove_pointer_t<Ours>, remove_pointer_t<Theirs>>();
    } else if constexpr (is_enum_v<Theirs>) {
        return is_same_v<Ours, u32> && sizeof(Theirs) == sizeof(u32);
    } else if constexpr (is_integral_v<Ours> && is_integral_v<Theirs>) {
        return sizeof(Ours) == sizeof(Theirs) && is_signed_v<Ours> == is_signed_v<Theirs>;
    } else if constexpr (is_same_v<Theirs, CUuuid>) {
        return sizeof(Ours) == sizeof(Theirs);
    } else {
        return false;
    }
}

template <class Result, class... Ours, class... Theirs>
constexpr bool stands_in(Result (*)(Ours...), Result (*)(Theirs...)) {
    if constexpr (sizeof...(Ours) == sizeof...(Theirs)) {
        return (fits<Ours, Theirs>() && ...);
    } else {
        return false;
    }
}
