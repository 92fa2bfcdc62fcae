/* A DMA ring is aligned to its size, up to 32 KiB, so the sniffer's rings come first in RAM. */
SECTIONS {
    .rings (NOLOAD) : { *(.rings) } > RAM
} INSERT BEFORE .data;

ASSERT(ADDR(.rings) % 32K == 0, "the rings are not aligned");
ASSERT(_stack_start - _stack_end >= 16K, "the rings leave under 16 KiB of RAM for the stack");
