//! The frame buffer as an `embedded-graphics` draw target.

use core::convert::Infallible;

use embedded_graphics_core::pixelcolor::BinaryColor;
use embedded_graphics_core::prelude::{DrawTarget, OriginDimensions, Pixel, Size};

use crate::FrameBuffer;
use crate::buffer::Ram;
use crate::chip::{Chip, Geometry};

/// Which pins are the columns of an LED matrix. The others are its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Columns {
    /// GRID1 is the left column, and the lowest SEG pin the top row.
    Grids,
    /// The lowest SEG pin is the left column, and GRID1 the top row.
    Segments,
}

/// A frame buffer's LEDs as pixels, for `embedded-graphics`.
///
/// SEG pins that the chip or its mode lacks are skipped, so the picture has no holes. Pixels
/// outside it are ignored.
#[derive(Debug)]
pub struct Matrix<'a> {
    ram: &'a mut Ram,
    geometry: Geometry,
    columns: Columns,
}

impl<C: Chip> FrameBuffer<C> {
    /// The buffer seen as a matrix of every LED that the present mode drives.
    pub fn matrix(&mut self, columns: Columns) -> Matrix<'_> {
        Matrix {
            geometry: self.geometry(),
            ram: &mut self.ram,
            columns,
        }
    }
}

impl OriginDimensions for Matrix<'_> {
    fn size(&self) -> Size {
        let grids = self.geometry.last_grid().number().into();
        let segments = self.geometry.segments().0.count_ones();
        match self.columns {
            Columns::Grids => Size::new(grids, segments),
            Columns::Segments => Size::new(segments, grids),
        }
    }
}

impl DrawTarget for Matrix<'_> {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<BinaryColor>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        for Pixel(point, color) in pixels {
            let (grid, segment) = match self.columns {
                Columns::Grids => (point.x, point.y),
                Columns::Segments => (point.y, point.x),
            };
            if let (Ok(grid), Ok(segment)) = (usize::try_from(grid), usize::try_from(segment))
                && let Some(grid) = self.geometry.grids().nth(grid)
                && let Some(segment) = self.geometry.segments().iter().nth(segment)
            {
                self.ram.set(grid, segment, color.is_on());
            }
        }
        Ok(())
    }
}
