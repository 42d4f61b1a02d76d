/*
 * Each fuzz_NAME.c is a libFuzzer target that starts from the inputs in seeds/NAME. Where a parser
 * has a writer, the target also requires that what was accepted can be written and read back.
 */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/buf.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len);
int LLVMFuzzerInitialize(int *argc, char ***argv);

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

/*
 * Says that the input was valid. A target fails if that is said of none of its seeds, since it
 * would only ever try the first check of its parser.
 */
void fuzz_accept(void);

/* Frees both. */
void fuzz_require_same(struct buf *first, struct buf *second);
/* A reader of files explains each failure, and only a failure. Frees the error. */
void fuzz_require_explained(int err, struct buf *error);
void fuzz_require_inside(const void *part, size_t part_len, const void *whole, size_t len);

/* Takes the first line off the input, and returns it as a text from malloc. */
char *fuzz_take_line(const uint8_t **data, size_t *len);
/* The path of a file in memory that holds the input until the next call. */
const char *fuzz_file(const uint8_t *data, size_t len);

#endif
