/* Registers to numbers. */
#pragma once

#include <stdint.h>

#include "model/instrument_model.h"

/* Reads register_type_width(type) registers. A float32 becomes the shortest decimal that stands
 * for it, so that 0.1 is logged as 0.1 and not as 0.10000000149. */
double decode_registers(const uint16_t *registers, enum register_type type, enum byte_order order);
