# What code for Microsoft's runtime expects and MinGW's lacks. Only `make cross` uses it.

    .text
# Touches each page of a new stack frame of %rax bytes, in order, so that the stack can grow.
    .globl __chkstk, ___chkstk_ms
__chkstk:
___chkstk_ms:
    push %rcx
    push %rax
    lea 24(%rsp), %rcx
1:  cmp $4096, %rax
    jb 2f
    sub $4096, %rcx
    test %al, (%rcx)
    sub $4096, %rax
    jmp 1b
2:  sub %rax, %rcx
    test %al, (%rcx)
    pop %rax
    pop %rcx
    ret

# RTen is also built as a DLL, which nothing loads. It links with a program's start-up code.
    .globl _DllMainCRTStartup, WinMain
_DllMainCRTStartup:
WinMain:
    mov $1, %eax
    ret

    .data
# A panic's type points here, but nothing follows the pointer.
    .globl "??_7type_info@@6B@", _fltused
"??_7type_info@@6B@":
_fltused:
    .quad 0

    .section .drectve
    .ascii " /alternatename:__image_base__=__ImageBase"
