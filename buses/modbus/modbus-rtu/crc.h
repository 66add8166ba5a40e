#ifndef MODBUS_RTU_CRC_H
#define MODBUS_RTU_CRC_H

#include <stddef.h>
#include <stdint.h>

/* Over a frame with its CRC, this gives 0. */
static inline unsigned rtu_crc(const uint8_t *bytes, size_t length)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xA001 : 0);
        }
    }
    return crc;
}

/* Appends the CRC, and gives the new length. */
static inline size_t rtu_seal(uint8_t *frame, size_t length)
{
    const unsigned crc = rtu_crc(frame, length);
    frame[length] = (uint8_t)crc;
    frame[length + 1] = (uint8_t)(crc >> 8);
    return length + 2;
}

#endif
