use embedded_graphics_core::pixelcolor::BinaryColor;
use embedded_graphics_core::prelude::*;
use led162x::chip::{Hk1628, Hm1629a};
use led162x::matrix::Columns;
use led162x::{FrameBuffer, Grid, Led162x, Mode, Segments};
use rstest::rstest;

#[rstest]
#[case(Columns::Grids, Size::new(8, 16), Grid::G3, 1 << 5)]
#[case(Columns::Segments, Size::new(16, 8), Grid::G6, 1 << 2)]
fn a_pixel_lands_on_its_grid_and_segment(
    #[case] columns: Columns,
    #[case] size: Size,
    #[case] grid: Grid,
    #[case] bits: u16,
) {
    let mut buffer = FrameBuffer::<Hm1629a>::new();
    let mut matrix = buffer.matrix(columns);
    assert_eq!(matrix.size(), size);
    let points = [(2, 5), (-1, 0), (0, 16), (16, 0), (i32::MAX, i32::MIN)];
    let Ok(()) = matrix.draw_iter(points.map(|point| Pixel(point.into(), BinaryColor::On)));

    let mut expected = FrameBuffer::new();
    expected.set_grid(grid, Segments(bits)).unwrap();
    assert_eq!(buffer, expected);
}

#[test]
fn a_missing_pin_leaves_no_hole_in_the_picture() {
    let mut display = Led162x::new(Hk1628, ()).with_mode(Mode::Grids4).unwrap();
    let mut matrix = display.buffer_mut().matrix(Columns::Segments);
    assert_eq!(matrix.size(), Size::new(13, 4));
    let Ok(()) = matrix.clear(BinaryColor::On);
    let Ok(()) = matrix.draw_iter([Pixel(Point::new(10, 0), BinaryColor::Off)]);
    assert_eq!(
        [Grid::G1, Grid::G4, Grid::G5].map(|grid| display.buffer().grid(grid).0),
        [0x33FF, 0x3BFF, 0]
    );
}
