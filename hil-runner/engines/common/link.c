// The exchange with `hil`, and the time that it hands out.
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "internal.h"

// After so many bytes a run ends early, which keeps the memory of `hil` flat.
#define BATCH_BYTES (1 << 16)

static int socket_fd;

static struct link {
    size_t in_first, in_end, out_end, batch;
    uint8_t in[2 * LONGEST_PAYLOAD], out[BATCH_BYTES + 2 * LONGEST_PAYLOAD];
    uint8_t seen_code[HIL_CODE_NUMBERS / 8];
} *state;

int hil_link_open(void) {
    state = hil_bench_keep(sizeof *state);
    socket_fd = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3);
    int nothing = open("/dev/null", O_RDONLY);
    if (socket_fd < 0 || dup2(nothing, STDIN_FILENO) < 0 || dup2(STDERR_FILENO, STDOUT_FILENO) < 0) {
        perror("cannot take over standard input and output");
        _exit(1);
    }
    close(nothing);
    hil_link_send(HELLO, 0, PROTOCOL_VERSION, NULL, 0);
    return socket_fd;
}

// How much a read or a write has moved. If `hil` has gone, nothing is left to do.
static size_t moved(ssize_t result) {
    if (result == 0 || (result < 0 && errno != EINTR)) hil_life_quit();
    return result < 0 ? 0 : (size_t)result;
}

static void flush(void) {
    hil_state->is_waiting = true;
    for (size_t done = 0; done < state->out_end;) {
        done += moved(send(socket_fd, state->out + done, state->out_end - done, MSG_NOSIGNAL));
    }
    state->out_end = 0;
    hil_state->is_waiting = false;
}

static void take(void *bytes, size_t count) {
    if (state->in_end - state->in_first < count) {
        flush();
        state->in_end -= state->in_first;
        memmove(state->in, state->in + state->in_first, state->in_end);
        state->in_first = 0;
        hil_state->is_waiting = true;
        while (state->in_end < count) {
            state->in_end += moved(read(socket_fd, state->in + state->in_end, sizeof state->in - state->in_end));
        }
        hil_state->is_waiting = false;
    }
    memcpy(bytes, state->in + state->in_first, count);
    state->in_first += count;
}

void hil_link_send(enum kind kind, uint8_t unit, uint32_t value, const void *payload, size_t length) {
    struct message message = {(uint8_t)kind, unit, (uint16_t)length, value, hil_bench->now};
    size_t size = sizeof message + length;
    if (state->out_end + size > sizeof state->out) flush();
    memcpy(state->out + state->out_end, &message, sizeof message);
    if (length) memcpy(state->out + state->out_end + sizeof message, payload, length);
    state->out_end += size;
    state->batch += size;
    if (state->batch > BATCH_BYTES) hil_state->limit = hil_state->bench.due = hil_bench->now;
}

void hil_link_send_place(void) {
    uint64_t addresses[HIL_MOST_CALLS];
    size_t count = hil_state->fate == RUNNING && hil_engine.locate ? hil_engine.locate(addresses) : 0;
    hil_link_send(PLACE, 0, 0, addresses, count * sizeof *addresses);
}

void hil_link_obey(void) {
    for (;;) {
        struct message message;
        uint8_t payload[LONGEST_PAYLOAD];
        take(&message, sizeof message);
        if (message.length > sizeof payload) _exit(1);
        take(payload, message.length);
        switch (message.kind) {
        case RUN:
            state->batch = 0;
            hil_state->is_overdue = false;
            hil_state->limit = message.time;
            hil_state->bench.due = sooner(message.time, hil_state->next_change);
            return;
        case CONTINUE:
            return;
        case COVER:
        case GET:
        case EDIT:
        case HALT:
            hil_insight_obey(&message, payload);
            break;
        case LOCATE:
            hil_link_send_place();
            hil_link_send(DONE, 0, 0, NULL, 0);
            break;
        case FOLLOW:
            hil_state->bench.follows_code = true;
            break;
        case UPTIME:
            hil_state->bench.uptime = message.time;
            break;
        case RESET:
            if (hil_state->is_powered) hil_life_end(REBORN, HIL_BY_RESET_PIN);
            break;
        case POWER:
            if (hil_state->is_powered == (message.value != 0)) break;
            hil_state->is_powered = message.value != 0;
            if (!hil_state->is_powered) hil_parts_lose_power();
            hil_life_end(hil_state->is_powered ? REBORN : STOPPED, HIL_BY_POWER);
            break;
        default:
            hil_wires_obey(&message, payload);
            hil_parts_obey(&message, payload);
            hil_state->bench.changes++;
        }
    }
}

void hil_bench_step(uint64_t to) {
    struct hil_bench *bench = &hil_state->bench;
    if (to <= bench->now) return;
    if (hil_state->is_unsettled) hil_wires_resolve();
    if (bench->now >= hil_state->limit || hil_state->is_overdue) {
        hil_insight_send_executed();
        hil_link_send(DONE, 0, 0, NULL, 0);
        hil_link_obey();
        return;
    }
    bench->now = sooner(to, bench->due);
    if (bench->now >= hil_state->next_change) hil_wires_resolve();
}

void hil_bench_advance(uint64_t to) {
    while (hil_bench->now < to) hil_bench_step(to);
}

void hil_bench_print(uint8_t port, const void *bytes, size_t count) {
    for (size_t done = 0; done < count; done += LONGEST_PAYLOAD) {
        hil_link_send(TEXT, port, 0, (const uint8_t *)bytes + done, sooner(count - done, LONGEST_PAYLOAD));
    }
}

void hil_bench_code(uint32_t number) {
    number %= HIL_CODE_NUMBERS;
    uint8_t *seen = &state->seen_code[number / 8], bit = (uint8_t)(1 << number % 8);
    if (*seen & bit) return;
    *seen |= bit;
    hil_link_send(CODE, 0, number, NULL, 0);
}
