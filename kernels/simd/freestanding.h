// What a Windows library needs when it is linked with no C runtime: an entry point, the calls that
// compilers make for copying, and the routine that touches each new page of a large stack frame.
#pragma once

extern "C" {

int _fltused;
int DllMainCRTStartup(void*, unsigned, void*) { return 1; }
int _DllMainCRTStartup(void*, unsigned, void*) { return 1; }

// `volatile` keeps the compiler from turning these loops into calls to themselves.
void* memcpy(void* target, const void* source, __SIZE_TYPE__ size) {
  while (size--) static_cast<volatile char*>(target)[size] = static_cast<const char*>(source)[size];
  return target;
}
void* memset(void* target, int value, __SIZE_TYPE__ size) {
  while (size--) static_cast<volatile char*>(target)[size] = char(value);
  return target;
}
}

#ifdef __x86_64__
// The stack probe gets the frame's size in rax, and must preserve every register.
asm(R"(
  .text
  .globl ___chkstk_ms, __chkstk
___chkstk_ms:
__chkstk:
  push %rcx
  push %rdx
  lea 24(%rsp), %rcx
  mov %rcx, %rdx
  sub %rax, %rdx
1:
  sub $4096, %rcx
  test %al, (%rcx)
  cmp %rdx, %rcx
  ja 1b
  pop %rdx
  pop %rcx
  ret
)");
#else
// The stack probe gets the frame's size in x15, in units of 16 bytes. x16 and x17 are free.
asm(R"(
  .text
  .globl __chkstk
__chkstk:
  sub x17, sp, x15, lsl #4
  mov x16, sp
1:
  sub x16, x16, #4096
  ldr xzr, [x16]
  cmp x16, x17
  b.hi 1b
  ret
)");
#endif
